"""Problems in which probes along single variables pass short of the optimum: askew valleys, and saddles.

Each gives a `Problem` in n variables, which returns gradients if asked to, and its least objective.
"""

from collections.abc import Callable

import numpy as np

from problems import Problem, Real

Smooth = Callable[[np.ndarray], tuple[float, np.ndarray]]  # a value and its gradient
LIMITED = 4  # variables, which a ball holds back from where they would go


def valley(n: int, width: float, seed: int = 0) -> tuple[Smooth, float]:
    """A turned bowl with one direction `width` times wider than the others."""
    rng = np.random.default_rng([n, seed])
    turn, centre = np.linalg.qr(rng.normal(size=(n, n)))[0], rng.uniform(-0.7, 0.7, n)
    hessian = turn * np.r_[width**-2.0, np.linspace(1, 2, n - 1)] @ turn.T
    centre += turn[:, 0] * 0.8 / np.abs(turn[:, 0]).max()
    return lambda t: ((t - centre) @ hessian @ (t - centre), 2 * hessian @ (t - centre)), 0.0


def saddle(n: int, dense: bool, seed: int = 0) -> tuple[Smooth, float]:
    """A bowl about 0 that falls along one direction, of two variables or of all. Each alone rises."""
    rng = np.random.default_rng([n, seed])
    along = rng.choice([-1.0, 1.0], n) * (dense | (rng.permutation(n) < 2))
    along, weights = along / np.linalg.norm(along), np.linspace(1, 2, n)

    def function(t: np.ndarray) -> tuple[float, np.ndarray]:
        s = along @ t
        across = t - s * along
        pull = 2 * weights * across
        return weights @ across**2 - s**2 / 4 + s**4 / 8, pull + (s**3 / 2 - s / 2 - pull @ along) * along

    return function, -1 / 8


def as_problem(
    trap: Callable[[int], tuple[Smooth, float]], n: int, limited: bool, gradients: bool
) -> tuple[Problem, float]:
    """The trap in n variables, or in all but a few, on which a curved limit is then active."""
    count = LIMITED * limited
    function, least = trap(n - count)

    def analysis(x: dict) -> dict:
        held, (value, slopes) = x["t"][:count], function(x["t"][count:])
        responses = {"f": value - held.sum(), "reach": held @ held}
        by_t = {"f": np.r_[-np.ones(count), slopes], "reach": np.r_[2 * held, 0 * slopes]}
        full = {name: {"value": responses[name], "gradient": {"t": by_t[name]}} for name in responses}
        return full if gradients else responses

    limits = ["reach <= 1"] * limited
    return Problem(analysis, {"t": Real(-2, 2, size=n)}, minimize="f", constraints=limits), least - count**0.5
