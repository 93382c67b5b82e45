"""Functions with several minima, from Dixon and Szegö's collection (1978)."""

from math import cos, pi

import numpy as np

from problems.benchmarks.published import in_order, numbered, published
from problems.problem import Problem
from problems.variables import Design

# Hartmann's four wells, by dimension: how steep each is along each axis, and where it lies.
_DEPTHS = np.array([1, 1.2, 3, 3.2])
_STEEPNESS = {
    3: [[3, 10, 30], [0.1, 10, 35]] * 2,
    6: [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ],
}
_CENTRES = {
    3: [[0.3689, 0.117, 0.2673], [0.4699, 0.4387, 0.747], [0.1091, 0.8732, 0.5547], [0.0381, 0.5743, 0.8828]],
    6: [
        [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
        [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
        [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.665],
        [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
    ],
}


def analyse_branin(x: Design) -> dict[str, float]:
    x1, x2 = in_order(x)
    valley = x2 - 5.1 * (x1 / (2 * pi)) ** 2 + 5 * x1 / pi - 6
    return {"f": valley**2 + (10 - 1.25 / pi) * cos(x1) + 10}


def branin() -> Problem:
    """Three equal minima along a curved valley."""
    return published("branin", analyse_branin, numbered((-5, 10), (0, 15)), optimum=0.397887)


def analyse_goldstein_price(x: Design) -> dict[str, float]:
    x1, x2 = in_order(x)
    s, t = x1 + x2, 2 * x1 - 3 * x2
    return {"f": (1 + (s + 1) ** 2 * (19 - 14 * s + 3 * s**2)) * (30 + t**2 * (18 - 16 * t + 3 * t**2))}


def goldstein_price() -> Problem:
    """Four minima, among values that span more than five orders of magnitude."""
    return published("goldstein_price", analyse_goldstein_price, numbered((-2, 2), (-2, 2)), optimum=3.0)


def analyse_hartmann(x: Design) -> dict[str, float]:
    offsets = np.subtract(in_order(x), _CENTRES[len(x)])
    return {"f": -float(_DEPTHS @ np.exp(-np.sum(offsets**2 * _STEEPNESS[len(x)], axis=1)))}


def hartmann3() -> Problem:
    """Four Gaussian wells in three variables."""
    return published("hartmann3", analyse_hartmann, numbered(*[(0, 1)] * 3), optimum=-3.86278)


def hartmann6() -> Problem:
    """Four Gaussian wells in six variables."""
    return published("hartmann6", analyse_hartmann, numbered(*[(0, 1)] * 6), optimum=-3.322368)


PROBLEMS = (branin, goldstein_price, hartmann3, hartmann6)
