"""The method as Hirokawa and Fujita (2006) published it."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.adaptive.filling import Filler
from optimizers.adaptive.optimum import evolve, tentative_optimum
from optimizers.findings import Finding
from optimizers.method import Context, Proposal, Stop
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.models import ResponseModel
from optimizers.modelling.regressor import RegressorModel, check_regressor
from optimizers.modelling.samples import Samples
from optimizers.modelling.space import DesignSpace
from optimizers.search.sqp import polish
from problems.arrays import Array
from problems.errors import ProblemError
from surrogate.voronoi.focused.model import FocusedModel
from surrogate.voronoi.geometry.pyramid import sample_pyramid
from surrogate.voronoi.geometry.vertices import walk_to_vertices
from surrogate.voronoi.regressor import VoronoiRegressor

NAME = "voronoi-classic"
MOST_VARIABLES = 20
GENERATIONS = 15
TRIES = 10  # points that a rule may offer before the emptiest place is taken instead
FINAL_ANALYSES = 2  # the first may land just outside a constraint, and then corrects the model there
MARGIN = 0.05  # of the distance from x* to its nearest sample, with which the model's error grows
SETTLED_CYCLES = 3
SAME_POINT = 1e-7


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


class ClassicVoronoi:
    """Random points, then cycles: find the approximate optimum x*, and analyse one point for each rule.

    Every design of a cycle carries x* in its notes, which is all the state that there is. Beyond the paper,
    the run ends by analysing x* itself, so that the answer is a real analysis.
    """

    def __init__(self, context: Context) -> None:
        self.context = context
        self.options = options = context.read_options(ClassicOptions, NAME)
        self.space = DesignSpace(context.problem, logarithmic=False)
        n = self.space.dimension
        if n > MOST_VARIABLES:
            raise ProblemError(
                f"Method {NAME!r} takes at most {MOST_VARIABLES} variables, and this problem has {n}. "
                "Use 'voronoi', or 'sqp' if the analysis is cheap or gives gradients."
            )
        if context.surrogate is not None:
            check_regressor(context.surrogate)
            if options.degree != 2 or options.log_responses:
                raise ProblemError(
                    "The options 'degree' and 'log_responses' set the method's own model. "
                    "Leave them out, or leave out the surrogate."
                )
        affordable = min(max(n + 2, context.budget // 2), context.budget - 1) if context.budget else np.inf
        self.initial = options.initial or max(min((n + 1) * (n + 2) // 2, affordable), 2)
        self.rules = ("near", "sparse", "between") if options.between else ("near", "sparse")
        self.filler = Filler(context, self.space, 1)
        self.samples, self.known = self.filler.samples, self.filler.known

    def propose(self) -> Proposal | Stop | None:
        record, budget = self.context.record, self.context.budget
        rng = self.filler.generator()
        self.samples.refresh()
        if start := self.filler.start():
            return start
        if len(self.samples) + len(record.pending) < self.initial or len(self.samples) < 2:
            return self._first_of(self._random(rng), "initial", {})

        issued = self._issued()
        ending = budget is not None and budget - record.spent - len(record.pending) <= FINAL_ANALYSES
        if ending and record.pending:
            return None
        if not ending and issued and issued[-1][0] in self.rules[:-1]:
            last_rule, star = issued[-1]
            rule = self.rules[self.rules.index(last_rule) + 1]
            return self._first_of(self._vertices(rule, star, rng), rule, {"star": star.tolist()})

        problem, star = self._search(rng)
        earlier = [old for rule, old in issued if rule == "near"][-SETTLED_CYCLES:]
        settled = len(earlier) == SETTLED_CYCLES and np.ptp([*earlier, star], 0).max() < self.options.settled
        if problem is not None and (ending or settled):
            if record.pending:
                return None
            tried = all(rule == "optimum" for rule, _ in issued[-FINAL_ANALYSES:])
            if (ending or not tried) and (design := self._admit(self._inside(problem, star))):
                return Proposal(design, "optimum", {"star": star.tolist()})
            if settled and self._confirmed(star):
                return Stop(Finding("optimum-settled", cycles=SETTLED_CYCLES))
        return self._first_of(self._near(star, rng), "near", {"star": star.tolist()})

    def _issued(self) -> list[tuple[str, Array]]:
        """The rule and x* of this method's designs, pending ones too, in the order of proposal."""
        record = self.context.record
        entries: dict[int, Any] = {analysis.number: analysis for analysis in record.analyses} | record.pending
        return [
            (entry.rule, np.array(entry.notes["star"]))
            for _, entry in sorted(entries.items())
            if np.shape(entry.notes.get("star")) == (self.space.dimension,)
        ]

    def _search(self, rng: np.random.Generator) -> tuple[ApproximateProblem | None, Array]:
        """The approximate problem and its optimum x*; or None and the best sample, if the model fails."""
        samples = self.samples
        focus = int([*samples.ranking(), 0][0])  # imported samples may all lie outside today's bounds
        best = np.clip(samples.u[focus], 0.0, 1.0)
        try:
            problem = ApproximateProblem(samples, self._fit(focus), best)
            box = np.zeros_like(best), np.ones_like(best)
            return problem, tentative_optimum(
                problem, best, box, rng, partial(evolve, generations=GENERATIONS)
            ).u
        except Exception as error:
            warnings.warn(f"The model failed ({error!r}); sampling around the best design.", stacklevel=2)
            return None, best

    def _fit(self, focus: int) -> ResponseModel:
        if not self.samples.formulation.size:
            return FocusedModel()
        if self.context.surrogate is not None:
            return RegressorModel(
                self.context.surrogate, self.samples, focus, np.flatnonzero(~self.samples.penalised)
            )
        return _PublishedBlend(self.samples, self.options)

    def _inside(self, problem: ApproximateProblem, star: Array) -> Array:
        """x*, moved a little inside the constraints that are only approximated."""
        nearest = cdist(star[None], self.samples.u).min()
        slopes = np.linalg.norm(problem.linearize(star)[3], axis=1)
        margins = np.where(problem.exact | problem.equality, 0.0, MARGIN * nearest * slopes)
        box = np.where(self.space.discrete, star, 0.0), np.where(self.space.discrete, star, 1.0)
        inside = polish(problem.linearize, star, box, problem.equality, problem.exact, margins)
        return inside.u if inside.feasible else star

    def _confirmed(self, star: Array) -> bool:
        """Whether the best analysis is feasible and lies at x*."""
        best = self.samples.ranking()[:1].astype(int)
        close = self.space.distances(self.samples.u[best], star) <= 10 * self.options.settled
        return bool((close & self.samples.feasible[best]).any())

    def _random(self, rng: np.random.Generator) -> Array:
        points = self.space.round(rng.random((100 * TRIES, self.space.dimension)))
        return points[self._allowed(points)][:TRIES]

    def _near(self, star: Array, rng: np.random.Generator) -> Iterable[Array]:
        """Rule 1: random points of the pyramid that holds x*, first those within the known constraints."""
        if self.options.near == "optimum":
            yield star
        sites, outside = self._sites(), []
        for _ in range(TRIES):
            u = self.space.round(sample_pyramid(sites, star, rng))
            if self._allowed(u[None])[0]:
                yield u
            else:
                outside.append(u)
        yield from outside

    def _vertices(self, rule: str, star: Array, rng: np.random.Generator) -> Array:
        """Rules 2 and 3: vertices q, by r(q) or by r(q) (1 - alpha |q - x*| / max |q - x*|), best first."""
        sites = self._sites()
        found, _, owners = walk_to_vertices(sites, rng)
        found = self.space.round(self._cut_off(found, sites[owners]))
        merit = cdist(found, sites).min(axis=1)
        if rule == "between":
            away = np.linalg.norm(found - star, axis=1)
            merit *= 1 - self.options.alpha * away / (away.max() or 1.0)
        return found[np.argsort(-merit, kind="stable")[:TRIES]]

    def _cut_off(self, vertices: Array, sites: Array) -> Array:
        """Known constraints bound a cell as walls do: draw vertices back toward their sites, by bisection."""
        broken = ~self._allowed(vertices)
        inside, outside = sites[broken], vertices[broken]
        for _ in range(12 if broken.any() else 0):
            middle = (inside + outside) / 2
            kept = self._allowed(middle)[:, None]
            inside, outside = np.where(kept, middle, inside), np.where(kept, outside, middle)
        vertices[broken] = inside
        return vertices

    def _sites(self) -> Array:
        return np.clip(self.samples.occupied(), 0.0, 1.0)

    def _allowed(self, points: Array) -> np.ndarray:
        return self.known.violation(points, equalities=False) == 0

    def _admit(self, u: Array) -> dict[str, Any] | None:
        design = self.known.admit(u)
        if design is None:
            return None
        gaps = self.space.distances(self.samples.occupied(), self.space.locate(design))
        return design if self.space.discrete.all() or (gaps > SAME_POINT).all() else None

    def _first_of(self, points: Iterable[Array], rule: str, notes: dict[str, Any]) -> Proposal | Stop:
        for u in points:
            if design := self._admit(u):
                return Proposal(design, rule, notes)
        found = self.filler.emptiest(rule)
        return Proposal(found.x, rule, notes) if isinstance(found, Proposal) else found


class _PublishedBlend:
    """The paper's approximation of all the samples, in the unit box. It estimates no errors."""

    def __init__(self, samples: Samples, options: ClassicOptions) -> None:
        self.box = samples.space.input_box
        points = self.box.unit(samples.space.inputs(samples.x[~samples.penalised]))
        self.regressor = VoronoiRegressor(
            "published",
            degree=options.degree,
            bounds=[(0, 1)] * points.shape[1],
            response_transform="log" if options.log_responses else "none",
        ).fit(points, samples.y[~samples.penalised])

    def predict(self, inputs: Array) -> Array:
        return self.regressor.predict(self.box.unit(inputs)).reshape(len(inputs), -1)

    def linearize(self, inputs: Array) -> tuple[Array, Array]:
        slopes = self.regressor.predict_gradient(self.box.unit(inputs[None])).reshape(-1, len(inputs))
        return self.predict(inputs[None])[0], slopes / self.box.slope(inputs)

    def draw(self, inputs: Array, deviates: Array) -> Array:
        return np.tile(self.predict(inputs), (len(deviates), 1, 1))
