"""A genetic algorithm on the true analyses: the baseline that needs no smoothness and many analyses.

For several objectives it is NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002).
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.stats import qmc

from optimizers.classical.evaluator import Evaluator
from optimizers.classical.options import Count, DifferenceOptions
from optimizers.classical.point import Point
from optimizers.classical.replay import Channel
from optimizers.classical.unit_box import from_unit_box, to_unit_box
from optimizers.findings import Finding
from optimizers.method import Context, Stop
from optimizers.record.front import extent, hypervolume
from optimizers.search.genetic import GeneticAlgorithm
from optimizers.search.nsga2 import Nsga2
from problems.arrays import Array
from problems.formulation import Formulation

GAIN = 1e-6  # relative; less is no progress
FRONT_GAIN = 1e-3  # likewise of the hypervolume, which every new point on a front adds a little to
DIFFERENTIAL_SHARE = 0.7  # of the children; the rest keep the variety of crossover and mutation
SKIPPED = 1e12  # ranks a design that breaks a known constraint behind the analysed ones


@dataclass(frozen=True)
class GeneticOptions:
    """The run ends after `generations`, or after `patience` of them without progress."""

    population: Annotated[int, Field(ge=4)] | None = None
    generations: Count = 500
    patience: Count = 40


def genetic(options: GeneticOptions, context: Context, channel: Channel) -> Stop:
    """Each generation is one batch. Designs that break a known inequality are ranked, not analysed."""
    problem, rng = context.problem, np.random.default_rng(context.seed)
    evaluator = Evaluator(problem, channel.analyse, DifferenceOptions(), "ga")
    n = len(problem.variables)
    first = qmc.LatinHypercube(n, seed=rng).random(options.population or int(np.clip(10 * n, 20, 50)))
    codes = from_unit_box(problem, first)
    if context.x0 is not None:
        codes[0] = problem.encode(context.x0)
        first[0] = to_unit_box(problem, codes[0])
    population = _Front(first, rng) if problem.has_front else _Single(first, rng)
    ending, waited = Finding("generations-used", generations=options.generations), 0
    for generation in range(1, options.generations + 1):
        channel.check_open()
        waited = 0 if population.advance(evaluator, codes[:, evaluator.free]) else waited + 1
        if waited >= options.patience:
            ending = Finding("no-progress", waited=waited, generations=generation)
            break
        codes = from_unit_box(problem, population.generation)
    # Where no design was worth an analysis, the least violating one is the result.
    channel.analyse([evaluator.design(population.leader)], "ga")
    return Stop(ending)


class _Single(GeneticAlgorithm):
    """The population for one objective."""

    leader: Array

    def __init__(self, first: Array, rng: np.random.Generator) -> None:
        super().__init__(first, rng)
        self._rng, self._best = rng, (np.inf, np.inf)  # the leader's violation and objective
        self._seen: set[int] = set()

    def advance(self, evaluator: Evaluator, xs: Array) -> bool:
        """Score the generation's designs `xs` and breed the next. True if they made progress."""
        if not self._seen:
            self.leader = xs[0]
        objective, violation = _score(evaluator, xs)
        for index, x in enumerate(xs):  # copies of the best would crowd out the rest
            if (key := hash(x.tobytes())) in self._seen:
                violation[index] = np.inf
            self._seen.add(key)
        first = np.lexsort((objective, violation))[0]
        old, new = self._best, (violation[first], objective[first])
        if new < old:
            self._best, self.leader = new, xs[first]
        self.tell(objective, violation)
        self._add_differential_children()
        return new[0] < old[0] * (1 - GAIN) or (new[0] <= old[0] and new[1] < old[1] - GAIN * abs(old[1]))

    def _add_differential_children(self) -> None:
        """Make most children base + F (guide - base + plus - minus): DE/current-to-pbest/1.

        The guide is among the best fifth, and F is uniform in (0.4, 1). Blend crossover works axis by axis,
        and alone it stalls on a constraint that runs obliquely.
        """
        survivors, rng = self.survivors, self._rng
        count = int(DIFFERENTIAL_SHARE * len(survivors))
        base, plus, minus = (survivors[rng.permutation(len(survivors))[:count]] for _ in range(3))
        guide = survivors[rng.integers(max(2, len(survivors) // 5), size=count)]
        children = base + rng.uniform(0.4, 1.0, (count, 1)) * (guide - base + plus - minus)
        self.generation[:count] = np.clip(children, base / 2, (1 + base) / 2)


class _Front(Nsga2):
    """The population for several objectives."""

    leader: Array
    _mark = np.inf, np.empty(0)  # the least violation and the feasible objectives at the last progress

    def advance(self, evaluator: Evaluator, xs: Array) -> bool:
        values = np.zeros((len(xs), len(evaluator.problem.objectives)))
        violation, points = _analyse(evaluator, xs)
        for index, point in points.items():
            formulation, violation[index] = evaluator.formulation, np.inf
            if point is not None:
                values[index] = formulation.objectives(evaluator.codes(point.x)[None], point.y[None])[0]
                if np.isfinite(values[index]).all():
                    violation[index] = 0.0 if point.feasible else formulation.violations(point.g).sum()
        self.tell(values, violation)
        self.leader = from_unit_box(evaluator.problem, self.survivors)[0, evaluator.free]
        old, new = self._mark, self.leaders()
        if old[0] > 0:
            progressed = new[0] < old[0] * (1 - FRONT_GAIN)
        else:
            scale = extent(new[1])
            progressed = hypervolume(old[1], *scale) < (1 - FRONT_GAIN) * hypervolume(new[1], *scale)
        self._mark = new if progressed else old
        return progressed


def _score(evaluator: Evaluator, xs: Array) -> tuple[Array, Array]:
    """Each design's f, and its total violation beyond the tolerances. A failure is worst."""
    if not evaluator.problem.responses and not hasattr(evaluator.problem.analysis, "snap"):
        f, g = evaluator.known.evaluate(evaluator.codes(xs))
        violation = _excess(evaluator.known, g).sum(axis=1)
        return np.nan_to_num(f, nan=np.inf), np.where(np.isfinite(f), violation, np.inf)
    violation, points = _analyse(evaluator, xs)
    f = np.zeros(len(xs))
    for index, point in points.items():
        f[index] = point.f if point else np.inf
        violation[index] = _excess(evaluator.formulation, point.g).sum() if point else np.inf
    return f, violation


def _analyse(evaluator: Evaluator, xs: Array) -> tuple[Array, dict[int, Point | None]]:
    """The violations that rank the designs which are skipped, and the others' points by their index."""
    known = evaluator.known
    broken = _excess(known, known.evaluate(evaluator.codes(xs))[1])[:, ~known.equality].sum(axis=1)
    wanted = np.flatnonzero(broken == 0)
    return SKIPPED * (1 + broken), dict(zip(wanted.tolist(), evaluator.points(xs[wanted]), strict=True))


def _excess(formulation: Formulation, g: Array) -> Array:
    return np.maximum(formulation.violations(g) - formulation.tolerance, 0.0)
