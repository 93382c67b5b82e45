"""A genetic algorithm on the true analyses: the baseline that needs no smoothness and many analyses."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.stats import qmc

from optimizers.classical.evaluator import Evaluator, Point
from optimizers.classical.options import Count, DifferenceOptions
from optimizers.classical.replay import Channel
from optimizers.classical.unit_box import from_unit_box
from optimizers.method import Context
from optimizers.search.genetic import GeneticAlgorithm
from problems.expressions.operations import Array

GAIN = 1e-6  # relative; less is no progress
SKIPPED = 1e12  # ranks a design that breaks a known constraint behind the analysed ones


@dataclass(frozen=True)
class GeneticOptions:
    """The run ends after `generations`, or after `patience` of them without progress."""

    population: Annotated[int, Field(ge=4)] | None = None
    generations: Count = 500
    patience: Count = 40


def genetic(options: GeneticOptions, context: Context, channel: Channel) -> str:
    """Each generation is one batch. Designs that break a known inequality are ranked, not analysed."""
    problem, rng = context.problem, np.random.default_rng(context.seed)
    evaluator = Evaluator(problem, channel.analyse, DifferenceOptions(), "ga")
    n = len(problem.variables)
    size = options.population or int(np.clip(min(10 * n, (context.budget or np.inf) ** 0.5), 8, 100))
    population = GeneticAlgorithm(qmc.LatinHypercube(n, seed=rng).random(size), rng)
    if context.x0 is not None:
        population.generation[0] = _to_unit_box(context)
    best, leader, waited = (np.inf, np.inf), population.generation[0], 0
    for generation in range(1, options.generations + 1):
        xs = from_unit_box(problem, population.generation)[:, evaluator.free]
        if generation == 1 and context.x0 is not None:
            xs[0] = problem.encode(context.x0)[evaluator.free]
        objective, violation = _score(evaluator, xs)
        first = np.lexsort((objective, violation))[0]
        score = (violation[first], objective[first])
        gained = score[0] < best[0] * (1 - GAIN) or (
            score[0] <= best[0] and score[1] < best[1] - GAIN * abs(best[1])
        )
        if score < best or generation == 1:
            best, leader = score, xs[first]
        waited = 0 if gained else waited + 1
        if waited >= options.patience:
            break
        population.tell(objective, violation)
    channel.analyse([evaluator.design(leader)], "ga")
    if waited >= options.patience:
        return f"Method 'ga' made no progress in the last {waited} of {generation} generations."
    return f"Method 'ga' ran its {generation} generations. Raise the option generations to go on."


def _score(evaluator: Evaluator, xs: Array) -> tuple[Array, Array]:
    """Each design's f, and its total violation beyond the tolerances. A failure is worst."""
    known = evaluator.known
    f, g = known.evaluate(evaluator.codes(xs))
    excess = np.maximum(known.violations(g) - known.tolerance, 0.0)
    if not evaluator.problem.responses and not hasattr(evaluator.problem.analysis, "snap"):
        evaluator.points([])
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


def _to_unit_box(context: Context) -> Array:
    """The start's place in the unit box, by bisection, as every variable's map is monotone."""
    codes = context.problem.encode(context.x0 or {})
    low, high = np.zeros(len(codes)), np.ones(len(codes))
    for _ in range(50):
        middle = (low + high) / 2
        below = from_unit_box(context.problem, middle) < codes
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return high
