"""Problems of 20 and 30 variables, each with a budget of 20 analyses a variable."""

import numpy as np

from .case import Suite
from .truss import Truss

CASES = Suite()


@CASES.case([1] * 10 + [5] * 10, [10] * 10 + [100] * 10, 64244.829, budget=400)
def cantilever20(x):
    """Vanderplaats's stepped cantilever in ten segments, with 21 normalised constraints."""
    width, height = x[:10], x[10:]
    load, segment, arms = 5e4, 50, np.arange(10, 0, -1)
    stress = 6 * load * segment * arms / (width * height**2)
    tip = 4 * load * segment**3 / 2e7 * np.sum((arms**3 - (arms - 1) ** 3) / (width * height**3))
    return [segment * width @ height, *(stress / 14e3 - 1), tip / 2.5 - 1, *(height / (20 * width) - 1)]


@CASES.case([0.2] * 20, [8] * 20, 70.018382, budget=400)
def fin20(x):
    """The root temperature of a cooling fin of 20 thicknesses (mm), with its section limited to 250 mm2."""
    differences = np.eye(20, 21) - np.eye(20, 21, k=1)
    film = 0.6 * np.r_[0.5, np.ones(19), 0.5] * np.linspace(0.7, 1.5, 21)
    conductance = differences.T * (8 * x) @ differences + np.diag(film)
    return [np.linalg.solve(conductance, np.eye(21)[0] * 300)[0], 5 * x.sum() - 250]


_GIRDER = Truss(
    [(bay, level) for bay in range(7) for level in (0, 1)],
    [(2 * bay + a, 2 * bay + b) for bay in range(6) for a, b in [(0, 2), (1, 3), (2, 3), (0, 3), (1, 2)]],
    pinned=[0, 1],
    modulus=2.1e4,
)


@CASES.case([1] * 30, [60] * 30, 191.88054, budget=600)
def girder30(x):
    """Mass (kg) of a cross-braced cantilever of 30 areas (cm2), with its sag (mm) limited under two loads."""
    _, at_tip = _GIRDER.solve(x, {12: (0, -40)})
    _, at_middle = _GIRDER.solve(x, {6: (0, -120)})
    return [0.785 * _GIRDER.lengths @ x, -1e3 * at_tip[12, 1] - 20, -1e3 * at_middle[6, 1] - 8]


@CASES.case([-2] * 30, [2] * 30, 10, budget=600)
def valley30(x):
    """A chain of gently curved valleys, without constraints."""
    offset = x - np.sin(np.arange(30))
    return [
        10 + np.sum(offset**2) + 4 * np.sum((offset[1:] - 0.5 * offset[:-1] - 0.3 * offset[:-1] ** 2) ** 2)
    ]
