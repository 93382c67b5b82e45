"""Method "ga" for several objectives: NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

import numpy as np
from scipy.stats import qmc

from optimizers.classical.evaluator import Evaluator
from optimizers.classical.genetic import SKIPPED, GeneticOptions
from optimizers.classical.options import DifferenceOptions
from optimizers.classical.replay import Channel
from optimizers.classical.unit_box import from_unit_box, to_unit_box
from optimizers.findings import Finding
from optimizers.method import Context, Stop
from optimizers.record.front import extent, hypervolume
from optimizers.search.nsga2 import Nsga2
from problems.arrays import Array

GAIN = 1e-3  # of the hypervolume or the violation; less is no progress


def nsga2(options: GeneticOptions, context: Context, channel: Channel) -> Stop:
    """Each generation is one batch. Designs that break a known inequality are ranked, not analysed."""
    problem, rng = context.problem, np.random.default_rng(context.seed)
    evaluator = Evaluator(problem, channel.analyse, DifferenceOptions(), "ga")
    n = len(problem.variables)
    size = options.population or int(np.clip(10 * n, 20, 50))
    population = Nsga2(qmc.LatinHypercube(n, seed=rng).random(size), rng)
    codes = from_unit_box(problem, population.generation)
    if context.x0 is not None:
        codes[0] = problem.encode(context.x0)
        population.generation[0] = to_unit_box(problem, codes[0])
    mark, waited = (np.inf, np.empty(0)), 0
    for generation in range(1, options.generations + 1):
        channel.check_open()
        population.tell(*_score(evaluator, codes[:, evaluator.free]))
        waited += 1
        if _progressed(mark, leaders := population.leaders()):
            mark, waited = leaders, 0
        if waited >= options.patience:
            ending = Finding("no-progress", waited=waited, generations=generation)
            break
        codes = from_unit_box(problem, population.generation)
    else:
        ending = Finding("generations-used", generations=options.generations)
    # Where no design was worth an analysis, the least violating one is the result.
    channel.analyse([evaluator.design(from_unit_box(problem, population.survivors)[0, evaluator.free])], "ga")
    return Stop(ending)


def _progressed(old: tuple[float, Array], new: tuple[float, Array]) -> bool:
    """Compare two pairs of the least violation and the feasible objectives."""
    if old[0] > 0:
        return new[0] < old[0] * (1 - GAIN)
    scale = extent(new[1])
    return hypervolume(old[1], *scale) < (1 - GAIN) * hypervolume(new[1], *scale)


def _score(evaluator: Evaluator, xs: Array) -> tuple[Array, Array]:
    """Each design's objectives, and its total violation: 0 if it is feasible, and infinite if it fails."""
    known, problem = evaluator.known, evaluator.problem
    excess = np.maximum(known.violations(known.evaluate(evaluator.codes(xs))[1]) - known.tolerance, 0.0)
    broken = excess[:, ~known.equality].sum(axis=1)
    values, violation = np.zeros((len(xs), len(problem.objectives))), SKIPPED * (1 + broken)
    wanted = np.flatnonzero(broken == 0)
    for index, point in zip(wanted, evaluator.points(xs[wanted]), strict=True):
        violation[index] = np.inf
        if point is not None:
            formulation = evaluator.formulation
            values[index] = formulation.objectives(evaluator.codes(point.x)[None], point.y[None])[0]
            if np.isfinite(values[index]).all():
                violation[index] = 0.0 if point.feasible else formulation.violations(point.g).sum()
    return values, violation
