"""Problems of the open and development suites, and three easy ones, under every distortion."""

import numpy as np

from .case import Suite
from .development import CASES as DEVELOPMENT
from .distortions import distort_all
from .open import CASES as OPEN

EASY = Suite()


@EASY.case([-5, -5], [8, 8], 1)
def quartic_bowl(x):
    a, b = x - [3, -2]
    return [1 + a**2 + 4 * b**2 + 0.1 * a**4]


@EASY.case([-2, -2], [2, 3], 1)
def rosenbrock2(x):
    return [1 + 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2]


@EASY.case([-4] * 4, [4] * 4, 4)
def cone(x):
    """Round at its tip, and straight-sided far from it."""
    return [np.hypot(1, np.cumsum((x - [1, -0.5, 2, 0]) * [1, 2, 0.5, 3])).sum()]


CASES = distort_all(
    Suite(EASY | OPEN | DEVELOPMENT),
    [*EASY, "trid6", "rosen_suzuki", "welded_beam", "hollow_cantilever", "spring"],
    ["hartmann3", "tubular_column", "g04"],
)
