"""The four problems of Cho and Park, "Comparative Studies on Numerical Optimal Design Techniques".

Their analyses return no gradients, as in the paper. The docstrings name the misprints repaired.
"""

from math import pi, sqrt

from problems.problem import Problem
from problems.variables import Design


def _wood(x: Design) -> float:
    x1, x2, x3, x4 = (x[f"x{i}"] for i in (1, 2, 3, 4))
    valleys = 100 * (x2 - x1**2) ** 2 + (1 - x1) ** 2 + 90 * (x4 - x3**2) ** 2 + (1 - x3) ** 2
    return (valleys + 10.1 * ((x2 - 1) ** 2 + (x4 - 1) ** 2) + 19.8 * (x2 - 1) * (x4 - 1)) / 1000


def wood() -> Problem:
    """Wood's function over 1000, with bounds alone."""
    variables = dict.fromkeys(["x1", "x2", "x3", "x4"], (0, 10))
    return Problem(_wood, variables, x0=[5] * 4, name="cho_park_1", optimum=0.0)


def _two_optima(x: Design) -> float:
    x1, x2 = x["x1"], x["x2"]
    return -(0.44 * x1**3 / x2**2 + 10 / x1 + 0.592 * x1 / x2**3)


def two_optima() -> Problem:
    """The optimum is at (5, 0.834). A local one, -16.59, is at (1.0775, 0.5)."""
    return Problem(
        _two_optima,
        {"x1": (1, 5), "x2": (0.5, 5)},
        constraints="8.62 * x2^3 / x1 >= 1",
        x0=[2.5, 2.5],
        name="cho_park_2",
        optimum=-86.18077058,
    )


def _ridge(x: Design) -> float:
    return -0.0201 * x["x1"] ** 4 * x["x2"] * x["x3"] ** 2 / 1e6


def ridge() -> Problem:
    """Optimal wherever both constraints are active. The paper prints 1e4 for 1e6, and (x1, x3) for x1 x3."""
    return Problem(
        _ridge,
        {"x1": (0, 36), "x2": (0, 5), "x3": (0, 125)},
        constraints=["x1^2 * x2 <= 675", "(x1 * x3)^2 <= 4.19e6"],
        x0=[20, 1.2, 80],
        name="cho_park_3",
        optimum=-56.847825,
    )


def _spring(x: Design) -> dict[str, float]:
    coils, coil, wire, density, modulus = (x[name] for name in ("n", "D", "d", "rho", "G"))
    wahl = (4 * coil - wire) / (4 * coil - 4 * wire) + 0.615 * wire / coil
    return {
        "mass": pi**2 * (coils + 2) * coil * wire**2 * density / 4,
        "stiffness": wire**4 * modulus / (8 * coil**3 * coils),
        "stress": 80 * coil / (pi * wire**3) * wahl,
        "frequency": wire / (2 * pi * coil**2 * coils) * sqrt(modulus / (2 * density)),
    }


def spring() -> Problem:
    """The lightest coil spring of a given stiffness, in SI units.

    The paper prints D for D^3 in the stiffness and C for G in the frequency, and its weight is a mass.
    It bounds neither n from above nor D and d from below, so these bounds are set far from the optimum.
    """
    return Problem(
        _spring,
        {"n": (5, 50), "D": (0.025, 0.15), "d": (0.002, 0.02), "rho": (6000, 10_000), "G": (2e10, 6e10)},
        minimize="mass",
        constraints=[
            "stiffness == 2500",
            "stress <= 4e6",
            "10 <= frequency <= 100",
            "D + d <= 0.15",
            "2 * d <= D",
        ],
        x0=[18, 0.085, 0.0086, 6000, 3.8e10],
        name="cho_park_4",
        optimum=0.9514696856,
    )
