"""Problems of 60 to 200 variables without gradients, each with a budget of 5 analyses a variable.

A family gives bounds and a function for any size. ``python -m benchmarks.suites.sized`` finds the optima.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from .case import Case, Function, Suite
from .truss import Truss

Family = tuple[np.ndarray, np.ndarray, Function]


def cantilever(n: int) -> Family:
    """Vanderplaats's stepped cantilever in n / 2 segments, with n + 1 limits."""
    count = n // 2
    load, segment, arms = 5e4, 500 / count, np.arange(count, 0, -1)

    def function(x: np.ndarray) -> np.ndarray:
        width, height = x[:count], x[count:]
        stress = 6 * load * segment * arms / (width * height**2)
        tip = 4 * load * segment**3 / 2e7 * np.sum((arms**3 - (arms - 1) ** 3) / (width * height**3))
        return np.r_[segment * width @ height, stress / 14e3 - 1, tip / 2.5 - 1, height / (20 * width) - 1]

    return np.repeat([1.0, 5.0], count), np.repeat([10.0, 100.0], count), function


def mast(n: int) -> Family:
    """A tubular mast of n / 2 bores and walls under wind and its own weight: stress, buckling and sway."""
    count = n // 2
    length = 40 / count

    def function(x: np.ndarray) -> np.ndarray:
        bore, wall = x[:count], x[count:] / 1e3
        outer = bore + 2 * wall
        area, inertia = np.pi / 4 * (outer**2 - bore**2), np.pi / 64 * (outer**4 - bore**4)
        above = lambda values: np.cumsum(values[::-1])[::-1]  # noqa: E731
        moment = above(4e4 + above(900 * outer * length)) * length
        stress = moment * outer / (2 * inertia) + (1e5 + above(7.7e4 * area * length)) / area
        sway = np.sum(moment / (2.1e11 * inertia) * length * above(np.full(count, length)))
        slender = outer / wall - 160
        return np.r_[7850 * length * area.sum(), stress / 1e6 - 160, slender, sway - 0.45]

    return np.repeat([0.3, 3.0], count), np.repeat([2.5, 40.0], count), function


def girder(n: int) -> Family:
    """A cross-braced cantilever of n areas, with each bar's stress limited under two loads, and the sag."""
    bays = n // 5
    bars = [
        (2 * bay + a, 2 * bay + b) for bay in range(bays) for a, b in [(0, 2), (1, 3), (2, 3), (0, 3), (1, 2)]
    ]
    depth = bays / 6
    truss = Truss([(bay, depth * level) for bay in range(bays + 1) for level in (0, 1)], bars, [0, 1], 2.1e4)

    def function(x: np.ndarray) -> np.ndarray:
        first, moved = truss.solve(x, {2 * bays: (0, -40)})
        second, _ = truss.solve(x, {2 * k: (5, -120 / bays) for k in range(1, bays + 1)})
        stress = np.maximum(np.abs(first), np.abs(second))
        return np.r_[0.785 * truss.lengths @ x, stress / 14 - 1, -moved[2 * bays, 1] / (bays / 300) - 1]

    return np.full(n, 1.0), np.full(n, 60.0), function


def panels(n: int) -> Family:
    """A body of n gauges, scaled from 0 to 1, with a linear mass. Each of n / 2 limits has six gauges."""
    rng = np.random.default_rng(n)
    own = np.array([rng.choice(n, 6, replace=False) for _ in range(n // 2)])
    weights, slopes = rng.uniform(0.5, 1.5, n), rng.uniform(-0.3, 1.0, own.shape)
    bends = rng.normal(size=(n // 2, 2, 6)) / 2

    def function(x: np.ndarray) -> np.ndarray:
        offsets = x[own] - 0.5
        mixed = np.einsum("jki,ji->jk", bends, offsets)
        limits = np.exp(-(slopes * offsets).sum(axis=1)) + (mixed**2).sum(axis=1) - 1.1
        return np.r_[weights @ (x + 0.5) / n, limits]

    return np.zeros(n), np.ones(n), function


def fin(n: int) -> Family:
    """The root temperature of a cooling fin of n thicknesses, with its section limited."""
    differences = np.eye(n, n + 1) - np.eye(n, n + 1, k=1)
    film = 12 / n * np.r_[0.5, np.ones(n - 1), 0.5] * np.linspace(0.7, 1.5, n + 1)

    def function(x: np.ndarray) -> np.ndarray:
        conductance = differences.T * (0.4 * n * x) @ differences + np.diag(film)
        return np.r_[np.linalg.solve(conductance, np.eye(n + 1)[0] * 300)[0], 100 * x.mean() - 250]

    return np.full(n, 0.2), np.full(n, 8.0), function


def dense(n: int) -> Family:
    """Every response depends on every variable: a turned bowl with a soft wall, under five curved limits."""
    rng = np.random.default_rng(n)
    turn = np.linalg.qr(rng.normal(size=(n, n)))[0] * np.geomspace(0.6, 1.8, n)
    centre, normals = rng.uniform(-1, 1, n), rng.normal(size=(5, n)) / np.sqrt(n)
    normals += 0.5 * centre / np.linalg.norm(centre)

    def function(x: np.ndarray) -> np.ndarray:
        along = (x - centre) @ turn
        reach = normals @ x / np.sqrt(n)
        bowl = np.mean(along**2 + np.logaddexp(0, 2 * along))
        return np.r_[bowl, reach + 0.3 * reach**2 + 0.05 * np.mean(x**2) - 0.15]

    return np.full(n, -2.0), np.full(n, 2.0), function


def valley(n: int) -> Family:
    """A chain of gently curved valleys, without constraints."""

    def function(x: np.ndarray) -> np.ndarray:
        offset = x - np.sin(np.arange(n))
        bends = offset[1:] - 0.5 * offset[:-1] - 0.3 * offset[:-1] ** 2
        return np.array([1 + (offset @ offset + 4 * bends @ bends) / n])

    return np.full(n, -2.0), np.full(n, 2.0), function


def optimum(family: Callable[[int], Family], n: int) -> float:
    """By SLSQP on central differences, in the logarithms of positive variables."""
    lower, upper, function = family(n)
    spaced = np.log if (lower > 0).all() else np.asarray
    raw = np.exp if (lower > 0).all() else np.asarray
    v = spaced((lower + upper) / 2)
    scale = np.maximum(np.abs(function(raw(v))), 1.0)
    scale[0] /= n
    seen: dict[bytes, np.ndarray] = {}

    def values(v: np.ndarray) -> np.ndarray:
        return function(raw(v)) / scale

    def slopes(v: np.ndarray) -> np.ndarray:
        if v.tobytes() not in seen:
            seen[v.tobytes()] = np.array([values(v + h) - values(v - h) for h in 1e-6 * np.eye(n)]).T / 2e-6
        return seen[v.tobytes()]

    limits = {"type": "ineq", "fun": lambda v: -values(v)[1:], "jac": lambda v: -slopes(v)[1:]}
    found = minimize(
        lambda v: values(v)[0],
        v,
        jac=lambda v: slopes(v)[0].copy(),
        method="SLSQP",
        bounds=np.c_[spaced(lower), spaced(upper)],
        constraints=[limits] * (len(scale) > 1),
        options={"maxiter": 300, "ftol": 1e-7},
    )
    assert values(found.x)[1:].max(initial=0.0) < 1e-5, found.message
    return float(function(raw(found.x))[0])


OPTIMA: dict[Callable[[int], Family], dict[int, float]] = {
    cantilever: {60: 63752.76, 120: 63693.66, 200: 63678.1},
    mast: {60: 11323.0, 120: 11023.71, 200: 10904.3},
    girder: {60: 417.7836, 120: 1219.457, 200: 3163.445},
    panels: {60: 0.8044975, 120: 0.8503883, 200: 0.8371077},
    fin: {60: 70.05297, 120: 70.05625, 200: 70.05695},
    dense: {60: 0.599901, 120: 0.6417012, 200: 0.6473571},
    valley: {60: 1.0, 120: 1.0, 200: 1.0},
}
CASES = Suite()
for _family, _optima in OPTIMA.items():
    for _n, _best in _optima.items():
        _lower, _upper, _function = _family(_n)
        _name = f"{_family.__name__}{_n}"
        CASES[_name] = Case(_name, _lower, _upper, _best, _function, budget=5 * _n)

if __name__ == "__main__":
    for _family, _optima in OPTIMA.items():
        print(_family.__name__, {n: float(f"{optimum(_family, n):.7g}") for n in _optima})
