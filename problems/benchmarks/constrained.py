"""Algebraic problems with constraints. Those named g.. carry their numbers in the CEC 2006 set."""

from math import exp, pi, sin

from problems.benchmarks.published import in_order, numbered, published
from problems.problem import Problem
from problems.variables import Design


def analyse_hirokawa(x: Design) -> dict[str, float]:
    x1, x2 = in_order(x)
    return {
        "f": x1 * x2 * sin(x1) + x1**2 / 10 + x1 - 1.5 * x2,
        "g1": exp(-2 * (x1 + 1)) + x2 - 1.8,
        "g2": x1**4 / 4 + x1**2 + 2 * x1 * (x2 + 1) - 5 * x2 - 9,
    }


def hirokawa_2d() -> Problem:
    """The two-variable example of Hirokawa and Fujita (2006), which has a second, local optimum."""
    variables = numbered((-2, 2), (-2, 2))
    return published("hirokawa_2d", analyse_hirokawa, variables, ["g1 <= 0", "g2 <= 0"], optimum=-2.5377839)


def analyse_gramacy(x: Design) -> dict[str, float]:
    x1, x2 = in_order(x)
    return {"f": x1 + x2, "wave": x1 + 2 * x2 + sin(2 * pi * (x1**2 - 2 * x2)) / 2, "disc": x1**2 + x2**2}


def gramacy() -> Problem:
    """A plane above a wavy boundary, with three local optima (Gramacy and others, 2016)."""
    variables = numbered((0, 1), (0, 1))
    return published("gramacy", analyse_gramacy, variables, ["wave >= 1.5", "disc <= 1.5"], optimum=0.599788)


def analyse_g04(x: Design) -> dict[str, float]:
    x1, x2, x3, x4, x5 = in_order(x)
    return {
        "f": 5.3578547 * x3**2 + x1 * (0.8356891 * x5 + 37.293239) - 40792.141,
        "u": 85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5,
        "v": 80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + 0.0021813 * x3**2,
        "w": 9.300961 + x3 * (0.0047026 * x5 + 0.0012547 * x1 + 0.0019085 * x4),
    }


def g04() -> Problem:
    """Himmelblau's process model: three quadratic responses, each kept within a band."""
    variables = numbered((78, 102), (33, 45), *[(27, 45)] * 3)
    limits = ["0 <= u <= 92", "90 <= v <= 110", "20 <= w <= 25"]
    return published("g04", analyse_g04, variables, limits, optimum=-30665.539)


def analyse_g06(x: Design) -> dict[str, float]:
    x1, x2 = in_order(x)
    return {
        "f": (x1 - 10) ** 3 + (x2 - 20) ** 3,
        "g1": (x1 - 5) ** 2 + (x2 - 5) ** 2,
        "g2": (x1 - 6) ** 2 + (x2 - 5) ** 2,
    }


def g06() -> Problem:
    """A cubic on a thin crescent between two circles."""
    variables = numbered((13, 100), (0, 100))
    return published("g06", analyse_g06, variables, ["g1 >= 100", "g2 <= 82.81"], optimum=-6961.813876)


def analyse_g07(x: Design) -> dict[str, float]:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = values = in_order(x)
    bowls = zip([1, 4, 1, 2, 5, 7, 2, 1], values[2:], [10, 5, 3, 1, 0, 11, 10, 7], strict=True)
    return {
        "f": 45 + x1**2 + x1 * x2 + x2**2 - 14 * x1 - 16 * x2 + sum(w * (v - c) ** 2 for w, v, c in bowls),
        "g1": 4 * x1 + 5 * x2 - 3 * x7 + 9 * x8,
        "g2": 10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
        "g3": -8 * x1 + 2 * x2 + 5 * x9 - 2 * x10,
        "g4": 3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4,
        "g5": 5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4,
        "g6": x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
        "g7": (x1 - 8) ** 2 / 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6,
        "g8": -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
    }


def g07() -> Problem:
    """A convex quadratic in ten variables, with six of its eight constraints active."""
    limits = [f"g{i} <= {limit}" for i, limit in enumerate([105, 0, 12, 120, 40, 0, 30, 0], 1)]
    return published("g07", analyse_g07, numbered(*[(-10, 10)] * 10), limits, optimum=24.306209)


def analyse_g09(x: Design) -> dict[str, float]:
    x1, x2, x3, x4, x5, x6, x7 = in_order(x)
    separable = (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2 + 10 * x5**6
    return {
        "f": separable + 7 * x6**2 + x7**4 - 4 * x6 * x7 - 10 * x6 - 8 * x7,
        "g1": 2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5,
        "g2": 7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5,
        "g3": 23 * x1 + x2**2 + 6 * x6**2 - 8 * x7,
        "g4": 4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
    }


def g09() -> Problem:
    """A polynomial of degree six in seven variables."""
    limits = ["g1 <= 127", "g2 <= 282", "g3 <= 196", "g4 <= 0"]
    return published("g09", analyse_g09, numbered(*[(-10, 10)] * 7), limits, optimum=680.630057)


def analyse_g24(x: Design) -> dict[str, float]:
    x1, x2 = in_order(x)
    return {
        "f": -(x1 + x2),
        "g1": x2 - 2 - 2 * (x1 * (x1 - 2)) ** 2,
        "g2": x2 - 4 * ((x1 - 1) * (x1 - 3)) ** 2,
    }


def g24() -> Problem:
    """A plane under two quartics, on a feasible region in two parts."""
    return published("g24", analyse_g24, numbered((0, 3), (0, 4)), ["g1 <= 0", "g2 <= 0"], optimum=-5.508013)


PROBLEMS = (hirokawa_2d, gramacy, g04, g06, g07, g09, g24)
