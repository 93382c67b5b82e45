"""Space-filling designs: the start of every adaptive run, and its fallback."""

from collections import Counter
from collections.abc import Callable
from enum import Enum
from functools import cached_property
from itertools import compress

import numpy as np
from scipy.spatial.distance import pdist

from optimizers.adaptive.candidates import room
from optimizers.adaptive.known_constraints import KnownConstraints
from optimizers.findings import Finding
from optimizers.method import Context, Proposal, Stop
from optimizers.modelling.samples import Samples
from optimizers.modelling.space import DesignSpace
from optimizers.record.analysis import REPEAT
from problems.arrays import Array
from problems.errors import ProblemError, shorten
from problems.variables import Design

HYPERCUBES_TRIED = 20  # the best of so many has no close pair, and more gain little
CANDIDATES = 200  # for the emptiest place, which need be found only roughly
CROWDED, FEWEST_CANDIDATES = 500, 10  # among more designs fewer are ranked, so that each costs the same
START_REACH = 0.3  # of the box about a starting design, which the user believes to be in the right region
REPAIRS_TRIED = 20  # of candidates that break a known constraint, each at the cost of an SQP
LARGEST_LISTED_SPACE = 100_000  # designs, which can be ranked in about a second
SAME_REPEATS = 3  # that gave the same responses, after which no more are bought


class Wait(Enum):
    """No design can be chosen until a pending one is analysed."""

    WAIT = "wait"


WAIT = Wait.WAIT
Offer = Proposal | Stop | Wait
Plan = Callable[[Context, DesignSpace, int], Array]  # so many points, for the first analyses


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Of several Latin hypercubes, the one whose closest two points lie farthest apart."""
    tries = HYPERCUBES_TRIED if 1 < count <= 200 else 1
    strata = rng.permuted(np.tile(np.arange(count)[:, None], (tries, 1, dimension)), axis=1)
    cubes = (strata + rng.random(strata.shape)) / count
    return cubes[0] if tries == 1 else max(cubes, key=lambda cube: pdist(cube).min())


def hypercube(context: Context, space: DesignSpace, count: int) -> Array:
    return latin_hypercube(count, space.dimension, np.random.default_rng(context.seed))


def hypercube_and_middle(context: Context, space: DesignSpace, count: int) -> Array:
    return np.vstack([hypercube(context, space, count - 1), np.full(space.dimension, 0.5)])


def about_start(context: Context, space: DesignSpace, count: int) -> Array:
    """A hypercube and its middle, which cover only the starting design's surroundings if there is one."""
    points = hypercube_and_middle(context, space, count)
    if context.x0 is None:
        return points
    start, knee = space.locate(context.x0), 0.0 if space.box.knee is None else space.box.knee
    lower, upper = space.region(start, np.where(knee, space.magnitudes(start), START_REACH))
    return lower + (upper - lower) * points


class Filler:
    """Proposes the starting design, then the `count` points of a `plan`, then the emptiest places."""

    def __init__(self, context: Context, space: DesignSpace, count: int, plan: Plan) -> None:
        self.context, self.space, self._plan = context, space, plan(context, space, count)
        self.known = KnownConstraints(space, context.record)
        self.samples = Samples(space, context.record, for_search=True)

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

    def initial(self) -> Offer:
        """The next point of the plan, or the emptiest place where that will not do."""
        taken = len(self.samples.occupied()) - (self.context.x0 is not None)
        if 0 <= taken < len(self._plan):
            u = self.space.round(self._plan[taken])
            if self.known.violation(u[None], equalities=False)[0] == 0 and (design := self.known.admit(u)):
                return Proposal(design, "initial")
        return self.emptiest("initial")

    def emptiest(self, rule: str) -> Offer:
        """The new design farthest from all others, among random ones or, failing those, all.

        Where there is noise and no new design is left, it is the one that has been repeated least.
        """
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
        if self.context.problem.noisy and self.samples.allowed.any():
            return self._rarest()
        return self._exhausted() if listed else Stop(Finding("no-new-design"))

    def may_repeat(self, x: Design) -> bool:
        """Not while it is pending, nor if repeats only ever give the same again, as with a fixed seed."""
        record, u = self.context.record, self.samples.u[self.samples.good]
        in_vain = len(u) - len({*map(tuple, u)}) >= SAME_REPEATS and record.observations.repeats_agree()
        return record.pending_number(x) is None and not in_vain

    def _rarest(self) -> Offer:
        record, samples = self.context.record, self.samples
        counts = Counter(record.key(analysis.x) for analysis in record.analyses)
        designs = [analysis.x for analysis in compress(samples.analyses, samples.allowed)]
        for x in filter(self.may_repeat, sorted(designs, key=lambda x: counts[record.key(x)])):
            return Proposal(x, REPEAT)
        return WAIT if record.pending else Stop(Finding("repeats-exhausted"))

    def _exhausted(self) -> Stop:
        """A design whose analysis failed may be the best of all, so then nothing is claimed."""
        samples = self.samples
        failed = samples.failed[((samples.failed >= 0) & (samples.failed <= 1)).all(axis=1)]
        if count := len({*map(tuple, failed)} - {*map(tuple, samples.u[samples.good])}):
            return Stop(Finding("exhausted-with-failures", count=count))
        record = self.context.record
        gone = any((record.find(analysis.x) or analysis).withdrawn for analysis in record.analyses)
        is_known = not (record.pending or self.context.problem.is_estimated or gone)
        return Stop(Finding("exhausted"), converged=is_known)

    def _farthest(self, candidates: Array, rule: str, repairs: int) -> Proposal | None:
        violation = self.known.violation(candidates)
        kept = violation <= 1e-12
        inside, occupied = candidates[kept], self.samples.occupied()
        if repairs:
            inside = inside[: max(CANDIDATES * CROWDED // max(len(occupied), CROWDED), FEWEST_CANDIDATES)]
        if len(occupied) and len(inside):
            gaps = np.concatenate(
                [room(p, occupied) for p in np.array_split(inside, 1 + len(inside) // 2000)]
            )
            inside = inside[np.argsort(-gaps)][: np.count_nonzero(gaps > 1e-12) + (not self.space.dimension)]
        outside = candidates[~kept][np.isfinite(violation[~kept])]
        for u in [*inside, *outside[:repairs]]:
            if design := self.known.admit(u):
                return Proposal(design, rule)
        return None
