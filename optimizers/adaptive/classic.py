"""The method as Hirokawa and Fujita (2006) published it.

After random points come cycles: find the approximate optimum x*, and analyse one point for each rule. Beyond
the paper, the run ends by analysing x* itself, so that the answer is a real analysis.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from optimizers.adaptive.candidates import room
from optimizers.adaptive.filling import WAIT, Offer
from optimizers.adaptive.iteration import TRIES, Iteration
from optimizers.adaptive.optimum import hold, polish_in, tentative_optimum
from optimizers.adaptive.rules import BETWEEN, NEAR, OPTIMUM, SPARSE
from optimizers.findings import Finding
from optimizers.method import Context, Proposal, Stop
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.samples import Samples
from optimizers.posterior.base import Posterior, Quantiles
from problems.arrays import Array
from problems.errors import ProblemError
from problems.variables import Design
from surrogate.voronoi.geometry.pyramid import sample_pyramid
from surrogate.voronoi.geometry.vertices import walk_to_vertices

GENERATIONS = 15  # more than the default method's, as every search covers the whole box
FINAL_ANALYSES = 2  # the first may land just outside a constraint, and then corrects the model there
MARGIN = 0.05  # of the distance from x* to its nearest sample, with which the model's error grows
SETTLED_CYCLES = 3  # x* may stand still for one or two by chance
SAME_POINT = 1e-7  # of the box: the published least squares cannot tell nearer samples apart


@dataclass(frozen=True)
class ClassicOptions:
    """The defaults are the paper's. `degree=1`, `near="optimum"` and `between=False` are its ablations."""

    degree: Literal[1, 2] = 2
    near: Literal["pyramid", "optimum"] = "pyramid"
    between: bool = True
    alpha: float = 0.75
    log_responses: bool = False
    initial: int | None = None
    settled: float = 1e-4

    def __post_init__(self) -> None:
        if not 0 <= self.alpha <= 1:
            raise ValueError("alpha must be from 0 to 1")
        if self.initial is not None and self.initial < 2:
            raise ValueError("initial must be 2 or more")
        if not 0 <= self.settled < 1:
            raise ValueError("settled is a share of each variable's range, from 0 (never stop) to under 1")


class ClassicIteration(Iteration):
    """Every design of a cycle carries x* in its note "star", which is all the state that there is."""

    @cached_property
    def issued(self) -> list[tuple[str, Array]]:
        """The rule and x* of this method's designs, pending ones too."""
        own = [(entry.rule, np.array(entry.notes["star"])) for entry in self.history if "star" in entry.notes]
        return [(rule, star) for rule, star in own if star.shape == (self.space.dimension,)]

    @property
    def is_ending(self) -> bool:
        budget = self.run.context.budget
        return budget is not None and budget - self.record.committed <= FINAL_ANALYSES

    @cached_property
    def optimum(self) -> tuple[ApproximateProblem, Array]:
        """The approximate problem, and its optimum x*."""
        samples, good = self.samples, np.flatnonzero(self.samples.good)
        focus = int([*samples.ranking(), *good][0])  # imported samples may all lie outside today's bounds
        if self.run.context.surrogate is None and samples.formulation.size:
            problem = ApproximateProblem(samples, _PublishedBlend(samples, self.options), self.sites[focus])
        else:
            problem = self.modeller.among(good, focus)
        return problem, tentative_optimum(
            problem, self.sites[[focus]], self.space.whole, self.rng, GENERATIONS
        ).u

    def allows(self, points: Array) -> Array:
        return self.known.violation(points, equalities=False) == 0

    def admit(self, u: Array) -> Design | None:
        design = self.known.admit(u)
        is_new = design and (
            self.space.discrete.all() or self.clearance(self.space.locate(design)) > SAME_POINT
        )
        return design if is_new else None

    def first_of(self, points: Iterable[Array], rule: str, star: Array) -> Offer:
        design = next(filter(None, map(self.admit, points)), None)
        offer = Proposal(design, rule) if design else self.filler.emptiest(rule)
        return replace(offer, notes={"star": star.tolist()}) if isinstance(offer, Proposal) else offer


def refuse_two_models(context: Context) -> None:
    options = context.read_options(ClassicOptions, "voronoi-classic")
    if context.surrogate is not None and (options.degree != 2 or options.log_responses):
        raise ProblemError(
            "The options 'degree' and 'log_responses' set the method's own model. "
            "Leave them out, or leave out the surrogate."
        )


def count_initial(context: Context, n: int) -> int:
    """The coefficients of a quadratic, as in the paper, if that leaves half of the budget."""
    count, budget = (n + 1) * (n + 2) // 2, context.budget
    return max(min(count, max(n + 2, budget // 2), budget - 1) if budget else count, 2)


def random_designs(iteration: ClassicIteration) -> Offer | None:
    good, space = np.count_nonzero(iteration.samples.good), iteration.space
    if good + len(iteration.record.pending) >= iteration.run.initial and good >= 2:
        return None
    points = space.round(iteration.rng.random((100 * TRIES, space.dimension)))
    for u in points[iteration.allows(points)][:TRIES]:
        if design := iteration.known.admit(u):
            return Proposal(design, "initial")
    return iteration.filler.emptiest("initial")


def near(iteration: ClassicIteration) -> Offer:
    """Rule 1: a random point of the pyramid that holds x*, within the known constraints if one is."""
    star = iteration.optimum[1]

    def points() -> Iterable[Array]:
        yield from [star] * (iteration.options.near == "optimum")
        outside = []
        for _ in range(TRIES):
            u = iteration.space.round(sample_pyramid(iteration.sites, star, iteration.rng))
            if iteration.allows(u[None])[0]:
                yield u
            else:
                outside.append(u)
        yield from outside

    return iteration.first_of(points(), NEAR, star)


def next_in_cycle(iteration: ClassicIteration) -> Offer | None:
    """Rules 2 and 3: the vertex q with the greatest r(q), or r(q) (1 - alpha |q - x*| / max |q - x*|)."""
    if iteration.is_ending or not iteration.issued:
        return WAIT if iteration.is_ending and iteration.record.pending else None
    (last, star), sites, options = iteration.issued[-1], iteration.sites, iteration.options
    if not (rule := {NEAR: SPARSE, SPARSE: options.between and BETWEEN}.get(last)):
        return None
    found, _, owners = walk_to_vertices(sites, iteration.rng)
    # Known constraints bound a cell as walls do: draw vertices back toward their sites, by bisection.
    broken = ~iteration.allows(found)
    inside, outside = sites[owners][broken], found[broken]
    for _ in range(12 if broken.any() else 0):
        middle = (inside + outside) / 2
        kept = iteration.allows(middle)[:, None]
        inside, outside = np.where(kept, middle, inside), np.where(kept, outside, middle)
    found[broken] = inside
    found = iteration.space.round(found)
    merit, away = room(found, sites), np.linalg.norm(found - star, axis=1)
    merit *= 1 - (rule == BETWEEN) * options.alpha * away / (away.max() or 1.0)
    return iteration.first_of(found[np.argsort(-merit, kind="stable")[:TRIES]], rule, star)


def conclude(iteration: ClassicIteration) -> Offer | None:
    """At the end of the budget, or once x* stands still, analyse it. Stop if that is the best design."""
    (problem, star), samples, space = iteration.optimum, iteration.samples, iteration.space
    earlier = [old for rule, old in iteration.issued if rule == NEAR][-SETTLED_CYCLES:]
    settled = len(earlier) == SETTLED_CYCLES and np.ptp([*earlier, star], 0).max() < iteration.options.settled
    if not (settled or iteration.is_ending):
        return None
    if iteration.record.pending:
        return WAIT
    if iteration.is_ending or any(rule != OPTIMUM for rule, _ in iteration.issued[-FINAL_ANALYSES:]):
        # It is moved a little inside the constraints that are only approximated.
        slopes = np.linalg.norm(problem.linearize(star)[3], axis=1)
        margins = np.where(
            problem.exact | problem.equality, 0.0, MARGIN * room(star[None], samples.u) * slopes
        )
        inside = polish_in(problem, star, hold(space.whole, star, space.discrete), margins)
        if design := iteration.admit(inside.u if inside.feasible else star):
            return Proposal(design, OPTIMUM, {"star": star.tolist()})
    best = samples.ranking()[:1]
    at_star = space.distances(samples.u[best], star) <= 10 * iteration.options.settled
    confirmed = settled and (at_star & samples.feasible[best]).any()
    return Stop(Finding("optimum-settled", cycles=SETTLED_CYCLES)) if confirmed else None


class _PublishedBlend(Posterior):
    """The paper's approximation of all the samples, in the unit box. It estimates no errors."""

    def __init__(self, samples: Samples, options: ClassicOptions) -> None:
        from surrogate.voronoi.regressor import VoronoiRegressor  # it loads scikit-learn

        self.box = samples.space.input_box
        points = self.box.unit(samples.space.inputs(samples.x[samples.good]))
        self.regressor = VoronoiRegressor(
            "published",
            degree=options.degree,
            bounds=[(0, 1)] * points.shape[1],
            response_transform="log" if options.log_responses else "none",
        ).fit(points, samples.y[samples.good])

    def mean(self, X: Array) -> Array:
        return self.regressor.predict(self.box.unit(X)).reshape(len(X), -1)

    def quantiles(self, X: Array) -> Quantiles:
        return lambda deviates: self.mean(X) + 0 * deviates

    def linearize(self, x: Array) -> tuple[Array, Array]:
        slopes = self.regressor.predict_gradient(self.box.unit(x[None])).reshape(-1, len(x))
        return self.mean(x[None])[0], slopes / self.box.slope(x)
