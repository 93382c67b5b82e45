"""Space-filling designs: the start of every adaptive run, and its fallback."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist, pdist

from optimizers.adaptive.known_constraints import KnownConstraints
from optimizers.findings import Finding
from optimizers.method import Context, Proposal, Stop
from optimizers.modelling.samples import Samples
from optimizers.modelling.space import DesignSpace
from problems.arrays import Array
from problems.errors import ProblemError, shorten
from problems.variables import Design

HYPERCUBES_TRIED = 20
CANDIDATES = 200
START_REACH = 0.3  # of a plan about the starting design
REPAIRS_TRIED = 20
LARGEST_LISTED_SPACE = 100_000

Plan = Callable[[int, int, np.random.Generator], Array]  # points, given their count and dimension


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Of several Latin hypercubes, the one whose closest two points lie farthest apart."""
    tries = HYPERCUBES_TRIED if 1 < count <= 200 else 1
    strata = rng.permuted(np.tile(np.arange(count)[:, None], (tries, 1, dimension)), axis=1)
    cubes = (strata + rng.random(strata.shape)) / count
    return cubes[0] if tries == 1 else max(cubes, key=lambda cube: pdist(cube).min())


def hypercube_and_middle(count: int, dimension: int, rng: np.random.Generator) -> Array:
    return np.vstack([latin_hypercube(count - 1, dimension, rng), np.full(dimension, 0.5)])


class Filler:
    """Proposes the starting design, then the `count` points of a `plan`, then the emptiest places.

    With `near_start`, the plan covers only the starting design's surroundings, if there is one.
    """

    def __init__(
        self,
        context: Context,
        space: DesignSpace,
        count: int,
        plan: Plan = latin_hypercube,
        near_start: bool = False,
    ) -> None:
        self.context = context
        self.space = space
        self.known = KnownConstraints(space, context.record)
        self.samples = Samples(space, context.record)
        self._plan = plan(count, space.dimension, np.random.default_rng(context.seed))
        if near_start and context.x0 is not None:
            start = space.locate(context.x0)
            reach = (
                START_REACH
                if space.box.knee is None
                else np.where(space.box.knee, space.magnitudes(start), START_REACH)
            )
            lower, upper = space.region(start, reach)
            self._plan = lower + (upper - lower) * self._plan

    def generator(self) -> np.random.Generator:
        """Seeded by the size of the record, so that a resumed run draws what an unbroken one would."""
        record = self.context.record
        return np.random.default_rng([self.context.seed, 1 + len(record.analyses) + len(record.pending)])

    def start(self) -> Proposal | None:
        """The user's starting design, until it has been taken."""
        design = self._starting_design
        return Proposal(design, "start") if design and not self.context.record.is_taken(design) else None

    @cached_property
    def _starting_design(self) -> Design | None:
        """`x0`, moved inside the known constraints."""
        if self.context.x0 is None:
            return None
        design = self.space.problem.snap(self.context.x0)
        return design if self.known.keeps(design) else self.known.repair(self.space.locate(design))

    def initial(self) -> Proposal | Stop:
        """The next point of the plan, or the emptiest place where that will not do."""
        taken = len(self.samples.occupied()) - (self.context.x0 is not None)
        if 0 <= taken < len(self._plan):
            u = self.space.round(self._plan[taken])
            if self.known.violation(u[None], equalities=False)[0] == 0 and (design := self.known.admit(u)):
                return Proposal(design, "initial")
        return self.emptiest("initial")

    def emptiest(self, rule: str) -> Proposal | Stop:
        """The new design farthest from all others, among random ones or, failing those, all."""
        space, rng = self.space, self.generator()
        draws = CANDIDATES * (20 if self.known.formulation.constraints else 1)
        # Drawing a little beyond the walls gives a catalogue's ends their share.
        beyond = 0.05 * space.discrete
        candidates = space.round(np.clip(rng.uniform(-beyond, 1 + beyond, (draws, space.dimension)), 0, 1))
        proposal = self._farthest(candidates, rule, REPAIRS_TRIED)
        listed = space.size <= LARGEST_LISTED_SPACE
        if proposal is None and listed:
            everything = np.array(list(space.every_design())).reshape(int(space.size), -1)
            proposal = self._farthest(everything, rule, 0)
        if proposal is not None:
            return proposal
        if not len(self.samples.occupied()):
            texts = shorten(
                "; ".join(constraint.text for constraint in self.known.formulation.constraints), 300
            )
            raise ProblemError(
                f"No design within the bounds was found that meets the known constraints ({texts}). "
                "Check them against the bounds, or give a starting design that meets them."
            )
        if listed:
            return self._exhausted()
        return Stop(Finding("no-new-design"))

    def _exhausted(self) -> Stop:
        """A design whose analysis failed may be the best of all, so then nothing is claimed."""
        samples = self.samples
        failed = samples.failed[((samples.failed >= 0) & (samples.failed <= 1)).all(axis=1)]
        if count := len({*map(tuple, failed)} - {*map(tuple, samples.u[~samples.penalised])}):
            return Stop(Finding("exhausted-with-failures", count=count))
        return Stop(Finding("exhausted"), converged=not self.context.record.pending)

    def _farthest(self, candidates: Array, rule: str, repairs: int) -> Proposal | None:
        violation = self.known.violation(candidates)
        kept = violation <= 1e-12
        inside, occupied = candidates[kept], self.samples.occupied()
        if repairs:
            inside = inside[:CANDIDATES]
        if len(occupied) and len(inside):
            room = np.concatenate(
                [
                    cdist(part, occupied).min(axis=1)
                    for part in np.array_split(inside, 1 + len(inside) // 2000)
                ]
            )
            inside = inside[np.argsort(-room)][: np.count_nonzero(room > 1e-12) + (not self.space.dimension)]
        outside = candidates[~kept][np.isfinite(violation[~kept])]
        for u in [*inside, *outside[:repairs]]:
            if design := self.known.admit(u):
                return Proposal(design, rule)
        return None
