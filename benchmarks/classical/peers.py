"""MMA (mmapy) and SciPy's SLSQP as people run them. Each yields its analyses in order."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize

from benchmarks.classical.measure import Bare
from optimizers.record.analysis import Analysis
from problems import Problem


def mma(problem: Problem, budget: int) -> Iterator[Analysis]:
    """With mmapy's defaults, f over its value at the start, a0 = 1, a = 0, c = 1000 and d = 1."""
    from mmapy import mmasub

    bare = Bare(problem)
    point = start = bare.start()
    m, n = len(point.g), len(point.x)
    lower, upper, one = problem.lower[:, None], problem.upper[:, None], np.ones((m, 1))
    x = old = older = point.x[:, None]
    low, high = lower, upper
    yield point.analysis
    for iteration in range(1, budget):
        slopes = bare.evaluator.slopes(point)
        values = point.f / start.f, slopes.f[:, None] / start.f, point.g[:, None], slopes.g
        new, *_, low, high = mmasub(
            m, n, iteration, x, lower, upper, old, older, *values, low, high, 1.0, 0 * one, 1000 * one, one
        )
        x, old, older = new, x, old
        point = bare.evaluator.point(x[:, 0])
        yield point.analysis


def slsqp(problem: Problem, budget: int, relative: bool) -> Iterator[Analysis]:
    """With f in its own units, or `relative` to its value at the start."""
    bare = Bare(problem)
    point, slopes = bare.evaluator.point, bare.evaluator.slopes
    scale = bare.start().f if relative else 1.0
    minimize(
        lambda x: point(x).f / scale,
        bare.start().x,
        jac=lambda x: slopes(point(x)).f / scale,
        method="SLSQP",
        bounds=list(zip(problem.lower, problem.upper, strict=True)),
        constraints={"type": "ineq", "fun": lambda x: -point(x).g, "jac": lambda x: -slopes(point(x)).g},
        options={"ftol": 1e-9, "maxiter": budget},
    )
    yield from list(bare.analyses.values())[:budget]
