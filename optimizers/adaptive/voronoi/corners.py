"""What the check needs where the best design lies on a kink, in a *corner* between regimes.

A probe shows only the regime that wins there. So each regime that holds the design back gets probes of its
own: one that leads into it, and one more for each direction in which the corner's edge runs.
"""

import numpy as np
from scipy.linalg import null_space

from optimizers.findings import Finding
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.search.sqp import Solution
from problems.arrays import Array

HOLDING = 1e-6  # of a multiplier: a regime with a smaller share of it does not hold the design back
PARALLEL = 1e-6  # the angle below which two slopes are taken for one
ON_WALL = 1e-6  # of the box


def corner_steps(
    problem: ApproximateProblem, optimum: Solution, axes: Array, h: float, gain: float
) -> list[Array]:
    """Steps (n,) from the best design along the marked `axes`, each of at most `h`.

    The step into a regime is so short that it would `gain` little if the regime were not there. That tests
    whether the regime really reaches the best design, where only the one that wins can be seen.
    """
    axes = axes & (np.abs(optimum.u - 0.5) < 0.5 - ON_WALL)
    corners = [
        (own.side * own.slopes[holds][:, axes], prices[holds])
        for own, prices in zip(problem.branches(optimum.u), optimum.prices, strict=True)
        if (holds := holding(prices)).sum() > 1
    ]
    if not corners or not axes.any():
        return []
    limits = problem.linearize(optimum.u)[3][optimum.multipliers != 0][:, axes]
    edges = null_space(_unit(np.vstack([limits, *(own[1:] - own[0] for own, _ in corners)])), PARALLEL).T
    steps = []
    for slopes, prices in corners:
        for k, price in enumerate(prices):
            leads = slopes[k] - np.delete(slopes, k, axis=0)
            into = _unit(np.linalg.lstsq(_unit(leads), np.ones(len(leads)), rcond=None)[0])
            steps += [into * gain / max(price * (leads @ into).min(), gain / h, 1e-300)]
            steps += list(h * _unit(into + edges))
    return [np.eye(len(axes))[:, axes] @ step for step in steps]


def describe(problem: ApproximateProblem, optimum: Solution, verified: bool) -> list[Finding]:
    """The responses with kinks. Only the check can show how many regimes meet at the `optimum`.

    The other regimes go uncounted, since one that bends may have had two seeds.
    """
    return [
        Finding(
            "regimes",
            response=problem.formulation.entry(own.column),
            join="largest" if own.side > 0 else "least",
            meet=int(holding(prices).sum()) * verified,
        )
        for own, prices in zip(problem.branches(optimum.u), optimum.prices, strict=True)
        if len(prices) > 1
    ]


def holding(prices: Array) -> Array:
    """Which of a response's regimes hold the design back, given their multipliers (K,)."""
    return prices > HOLDING * prices.sum()


def weights_at(problem: ApproximateProblem, optimum: Solution, u: Array) -> Array:
    """The multipliers (J,) for a probe at u. A limit with a kink has only that of the regime which wins."""
    weights, branches = optimum.multipliers.copy(), problem.branches(u)
    if branches:
        levels = np.array([own.values[own.winner] for own in branches])
        pulls = problem.linearize_given(u, [own.column for own in branches], levels)[1][1:]
        for own, prices, pull in zip(branches, optimum.prices, pulls.T, strict=True):
            weights[pull != 0] *= prices[own.winner] / (prices.sum() or 1.0)
    return weights


def _unit(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-300)
