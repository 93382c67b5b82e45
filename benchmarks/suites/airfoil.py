"""Wing sections of least mean drag at six lifts, analysed by NeuralFoil: 23 variables and 24 limits.

The variables are eight Kulfan weights for each surface, one for the nose, and the angle of attack at each
lift. The suite needs the package neuralfoil. `glider` has guided the method, and `drone` has not.
``python -m benchmarks.suites.airfoil`` finds the optima.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.stats import binom

from .case import Case, Suite

PARTS = [8, 8, 1, 6]
LOWER, UPPER = np.repeat([0.0, -0.35, -0.3, -3.0], PARTS), np.repeat([0.55, 0.35, 0.5, 14.0], PARTS)
STATIONS = np.array([[0.1], [0.33], [0.6], [0.9]])  # along the chord, where the depth is limited
DEPTH_BY_WEIGHT = np.sqrt(STATIONS) * (1 - STATIONS) * binom.pmf(np.arange(8), 7, STATIONS)
LEAST_CONFIDENCE = 0.9  # of the network in its own answer
MOST_WAVINESS = 0.1  # the sum of a surface's squared second differences


@dataclass(frozen=True)
class Section:
    """`reynolds` holds at a lift of 1. In level flight it falls with the root of the lift."""

    lifts: tuple[float, ...]
    reynolds: float
    least_depths: tuple[float, ...]
    most_moment: float
    first_angles: tuple[float, float]

    @property
    def start(self) -> np.ndarray:
        return np.r_[np.repeat([0.22, -0.13, 0.0], PARTS[:3]), np.linspace(*self.first_angles, 6)]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        from neuralfoil import get_aero_from_kulfan_parameters

        top, bottom, (nose,), angles = np.split(x, np.cumsum(PARTS[:3]))
        flow = get_aero_from_kulfan_parameters(
            {"upper_weights": top, "lower_weights": bottom, "leading_edge_weight": nose, "TE_thickness": 0.0},
            alpha=angles,
            Re=self.reynolds / np.sqrt(self.lifts),
            model_size="large",
        )
        return np.r_[
            100 * flow["CD"].mean(),
            1 - flow["CL"] / self.lifts,
            -flow["CM"] / self.most_moment - 1,
            LEAST_CONFIDENCE - flow["analysis_confidence"],
            1 - DEPTH_BY_WEIGHT @ (top - bottom) / self.least_depths,
            (np.diff([top, bottom], 2) ** 2).sum(axis=1) / MOST_WAVINESS - 1,
        ]


def optimum(section: Section) -> float:
    """By SLSQP on finite differences, from the starting design."""
    width = UPPER - LOWER
    return minimize(
        lambda u: section(LOWER + u * width)[0],
        (section.start - LOWER) / width,
        method="SLSQP",
        bounds=[(0, 1)] * len(width),
        constraints={"type": "ineq", "fun": lambda u: -section(LOWER + u * width)[1:]},
        options={"maxiter": 400, "ftol": 1e-9},
    ).fun


SECTIONS = {
    "glider": (
        Section((0.7, 0.9, 1.1, 1.25, 1.4, 1.5), 6e5, (0.07, 0.125, 0.07, 0.014), 0.13, (3, 10)),
        0.873743,
    ),
    "drone": (
        Section((0.4, 0.55, 0.7, 0.9, 1.1, 1.25), 3e5, (0.06, 0.1, 0.06, 0.012), 0.09, (1, 9)),
        0.908251,
    ),
}
CASES = Suite(
    {
        name: Case(name, LOWER, UPPER, best, section, budget=300, start=section.start, close_enough=0.01)
        for name, (section, best) in SECTIONS.items()
    }
)

if __name__ == "__main__":
    print({name: optimum(section) for name, (section, _) in SECTIONS.items()})
