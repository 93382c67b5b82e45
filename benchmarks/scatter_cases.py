"""Problems with scatter. Each model takes rows of inputs, and a margin is broken where it is negative."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import pi, sin, sqrt
from scipy import stats
from scipy.stats import norm, uniform

from problems import Real
from problems.scatter import named_distribution


def lognormal(mean: float, std: float) -> Any:
    return named_distribution("lognormal", mean, std)


@dataclass(frozen=True)
class Spread:
    """A margin at one design. `chance` is given where theory gives it, and is else found by sampling."""

    margin: Callable[..., Any]
    inputs: list[Any]
    budget: int
    chance: float | None = None


def four_branch(a, b):
    along, across = (a + b) / sqrt(2), a - b
    return np.minimum(3 + 0.1 * across**2 - abs(along), 6 / sqrt(2) - abs(across))


def oscillator(mass, first, second, reach, time, force):
    stiffness = first + second
    return 3 * reach - abs(2 * force / stiffness * sin(sqrt(stiffness / mass) * time / 2))


def bar(strength, force, diameter):
    return strength - 4 * force / (pi * diameter**2)


def column(load, moment, strength, width, depth):
    """Plastic interaction of an axial load and a moment."""
    squash = width * depth * strength
    return 1 - 4 * moment / (depth * squash) - (load / squash) ** 2


def resonance(speed, stiffness, damping):
    """It fails in a band, with safe parts on both sides."""
    ratio = speed / sqrt(stiffness)
    return 4.5 - 1 / np.hypot(1 - ratio**2, 2 * damping * ratio)


def mounted(m1, m2, k1, k2, z1, z2, capacity, intensity):
    """The peak force in the spring of a light mass on a heavy one, under white noise."""
    w1, w2 = sqrt(k1 / m1), sqrt(k2 / m2)
    w, z = (w1 + w2) / 2, (z1 + z2) / 2
    coupling = z * z2 / (z1 * z2 * (4 * z**2 + ((w1 - w2) / w) ** 2) + m2 / m1 * z**2)
    square = pi * intensity / (4 * z2 * w2**3) * coupling * (z1 * w1**3 + z2 * w2**3) * w1 / (4 * z * w**4)
    return capacity - 3 * k2 * sqrt(square)


def linkage(*inputs):
    """The reach of six links, each with an error in its length and in its joint's angle."""
    lengths, angles = np.array(inputs[:6]), np.cumsum(inputs[6:], axis=0)
    return (lengths * np.cos(angles)).sum(axis=0) - 57.0


def springs(*inputs):
    """The sag of seven bars in a row, under one load."""
    load, areas, moduli = inputs[0], np.array(inputs[1:8]), np.array(inputs[8:])
    lengths = np.linspace(1.0, 2.2, 7).reshape(-1, *[1] * np.ndim(load))
    return 0.235 - load * (lengths / (areas * moduli)).sum(axis=0)


def demand(*parts):
    return stats.gamma(60).isf(1e-6) - np.sum(parts, axis=0)


def weakest(load, *strengths):
    return np.min(strengths, axis=0) - load


def remeshed(strength, force, diameter):
    """The bar, with the repeatable ripple of a mesh that changes with the inputs."""
    return bar(strength, force, diameter) + 2.0 * sin(907 * diameter + 0.31 * force + 53 * strength)


def snapping(load, depth, flaw):
    """The margin drops at once where a shallow arch snaps through."""
    return 3.2 - load / depth - 0.3 * flaw - 1.2 * (load * (1 + 0.5 * flaw) > 2.1 * depth**2)


PUBLISHED = {
    "four_branch": Spread(four_branch, [norm(), norm()], 45),
    "oscillator": Spread(
        oscillator,
        [norm(1, 0.05), norm(1, 0.1), norm(0.1, 0.01), norm(0.5, 0.05), norm(1, 0.2), norm(1, 0.2)],
        25,
    ),
    "bar": Spread(bar, [lognormal(300, 24), stats.gumbel_r(55_000, 4_700), norm(21.5, 0.3)], 15),
}
_MOUNTED = [
    (1.5, 0.15),
    (0.01, 0.001),
    (1, 0.2),
    (0.01, 0.002),
    (0.05, 0.02),
    (0.02, 0.01),
    (15, 1.5),
    (100, 10),
]
FURTHER = {
    "column": Spread(
        column,
        [
            norm(500, 100),
            named_distribution("gumbel", 2000, 400),
            lognormal(5, 0.5),
            norm(9, 0.2),
            norm(25, 0.5),
        ],
        40,
    ),
    "resonance": Spread(resonance, [norm(0.72, 0.06), lognormal(1, 0.1), uniform(0.04, 0.06)], 40),
    "mounted": Spread(mounted, [lognormal(*pair) for pair in _MOUNTED], 80),
    "linkage": Spread(linkage, [*[uniform(9.8, 0.4)] * 6, *[norm(0, 0.06)] * 6], 80),
    "springs": Spread(
        springs, [named_distribution("gumbel", 20, 3), *[norm(10, 0.6)] * 7, *[lognormal(200, 20)] * 7], 60
    ),
    "demand": Spread(demand, [stats.gamma(4)] * 15, 40, 1e-6),
    "weakest": Spread(weakest, [norm(5, 0.6), *[named_distribution("weibull", 10, 1)] * 4], 60),
    "remeshed": Spread(remeshed, [lognormal(260, 21), stats.gumbel_r(55_000, 4_700), norm(21.5, 0.3)], 40),
    "snapping": Spread(snapping, [norm(1.4, 0.2), norm(1, 0.04), uniform(0, 0.6)], 40),
}


@dataclass(frozen=True)
class Reliable:
    """`model` gives the objective and the margins, from the inputs by name."""

    model: Callable[..., Any]
    variables: dict[str, Any]
    objective: str
    budget: int
    start: tuple[float, ...]  # near the optimum, for finding the reference value


def youn_choi(a, b):
    bowl = (a + b - 5) ** 2 / 30 + (a - b - 12) ** 2 / 120
    return a + b, [a**2 * b / 20 - 1, bowl - 1, 80 / (a**2 + 8 * b + 5) - 1]


def cantilever(w, t, strength, modulus, side, down):
    stress = 600 * (down / t + side / w) / (w * t)
    sag = 4e6 * np.hypot(down / t**2, side / w**2) / (modulus * w * t)
    return w * t, [1 - stress / strength, 1 - sag / 2.2535]


def tube(diameter, wall, height, load, strength, modulus):
    """Two tubes that lean together, against yielding and buckling."""
    length, area = np.hypot(750, height), pi * diameter * wall
    stress = load * length / (2 * height * area)
    critical = pi**2 * modulus * (diameter**2 + wall**2) / (8 * length**2)
    return 2 * area * length * 7.85e-6, [strength - stress, critical - stress]


def valleys(a, b):
    """The deeper valley is too narrow for the scatter."""
    narrow, wide = (a - 2) ** 2 + (b - 7) ** 2, (a - 7) ** 2 + (b - 3.5) ** 2
    return 3 - 2.4 * np.exp(-narrow / 0.5) - 1.8 * np.exp(-wide / 8), []


_LOADS = {
    "strength": norm(4e4, 2e3),
    "modulus": norm(2.9e7, 1.45e6),
    "side": norm(500, 100),
    "down": norm(1e3, 100),
}
_TUBE = {"diameter": Real(20, 80, scatter=0.5), "wall": Real(2, 6, scatter=0.1), "height": Real(300, 1200)}
_TUBE |= {
    "load": named_distribution("gumbel", 15e4, 2e4),
    "strength": lognormal(400, 30),
    "modulus": norm(21e4, 6e3),
}
ALLOWED = 0.00135  # the chance of breaking each margin
RELIABLE = {
    "youn_choi": Reliable(youn_choi, dict.fromkeys("ab", Real(0, 10, scatter=0.3)), "a + b", 30, (3.5, 3.3)),
    "cantilever": Reliable(cantilever, {"w": Real(1, 4), "t": Real(1, 4)} | _LOADS, "w * t", 30, (2.5, 3.9)),
    "tube": Reliable(tube, _TUBE, "expected(cost)", 50, (45, 3.5, 750)),
    "valleys": Reliable(
        valleys, dict.fromkeys("ab", Real(0, 10, scatter=0.5)), "expected(cost)", 40, (7, 3.4)
    ),
}
