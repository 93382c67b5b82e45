"""A genetic algorithm on the true analyses: the baseline that needs no smoothness and many analyses."""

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
from optimizers.search.genetic import GeneticAlgorithm
from problems.arrays import Array

GAIN = 1e-6  # relative; less is no progress
DIFFERENTIAL_SHARE = 0.7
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
    size = options.population or int(np.clip(10 * n, 20, 50))
    population = GeneticAlgorithm(qmc.LatinHypercube(n, seed=rng).random(size), rng)
    codes = from_unit_box(problem, population.generation)
    if context.x0 is not None:
        codes[0] = problem.encode(context.x0)
        population.generation[0] = to_unit_box(problem, codes[0])
    best, leader, waited, seen = (np.inf, np.inf), codes[0, evaluator.free], 0, set()
    for generation in range(1, options.generations + 1):
        channel.check_open()
        xs = codes[:, evaluator.free]
        objective, violation = _score(evaluator, xs)
        for index, x in enumerate(xs):  # copies of the best would crowd out the rest
            if (key := hash(x.tobytes())) in seen:
                violation[index] = np.inf
            seen.add(key)
        first = np.lexsort((objective, violation))[0]
        score = (violation[first], objective[first])
        waited = 0 if _progressed(best, score) else waited + 1
        if score < best:
            best, leader = score, xs[first]
        if waited >= options.patience:
            ending = Finding("no-progress", waited=waited, generations=generation)
            break
        population.tell(objective, violation)
        _add_differential_children(population, rng)
        codes = from_unit_box(problem, population.generation)
    else:
        ending = Finding("generations-used", generations=options.generations)
    channel.analyse([evaluator.design(leader)], "ga")
    return Stop(ending)


def _progressed(old: tuple[float, float], new: tuple[float, float]) -> bool:
    """Compare two pairs of violation and objective."""
    return new[0] < old[0] * (1 - GAIN) or (new[0] <= old[0] and new[1] < old[1] - GAIN * abs(old[1]))


def _add_differential_children(population: GeneticAlgorithm, rng: np.random.Generator) -> None:
    """Make most children a survivor plus the difference of two others.

    Blend crossover works axis by axis, and alone it stalls on a constraint that runs obliquely.
    """
    survivors = population.survivors
    count = int(DIFFERENTIAL_SHARE * len(survivors))
    base, plus, minus = (survivors[rng.permutation(len(survivors))[:count]] for _ in range(3))
    guide = survivors[rng.integers(max(2, len(survivors) // 5), size=count)]
    children = base + rng.uniform(0.4, 1.0, (count, 1)) * (guide - base + plus - minus)
    population.generation[:count] = np.clip(children, base / 2, (1 + base) / 2)


def _score(evaluator: Evaluator, xs: Array) -> tuple[Array, Array]:
    """Each design's f, and its total violation beyond the tolerances. A failure is worst."""
    known = evaluator.known
    f, g = known.evaluate(evaluator.codes(xs))
    excess = np.maximum(known.violations(g) - known.tolerance, 0.0)
    if not evaluator.problem.responses and not hasattr(evaluator.problem.analysis, "snap"):
        return np.nan_to_num(f, nan=np.inf), np.where(np.isfinite(f), excess.sum(axis=1), np.inf)
    broken = excess[:, ~known.equality].sum(axis=1)
    f, violation = np.zeros(len(xs)), SKIPPED * (1 + broken)
    wanted = np.flatnonzero(broken == 0)
    for index, point in zip(wanted, evaluator.points(xs[wanted]), strict=True):
        f[index], violation[index] = _judge(evaluator, point)
    return f, violation


def _judge(evaluator: Evaluator, point: Point | None) -> tuple[float, float]:
    if point is None:
        return np.inf, np.inf
    formulation = evaluator.formulation
    return point.f, np.maximum(formulation.violations(point.g) - formulation.tolerance, 0.0).sum()
