"""Responses to be modelled over their whole box. Each takes rows of inputs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy import cos, exp, pi, sin, sqrt

from problems import Problem


@dataclass(frozen=True)
class Case:
    response: Callable[[np.ndarray], np.ndarray]
    bounds: list[tuple[float, float]]

    def problem(self) -> Problem:
        variables = {f"x{i + 1}": ends for i, ends in enumerate(self.bounds)}
        return Problem(lambda x: {"y": self.response(np.array([list(x.values())]))[0]}, variables)

    def scaled(self, unit: np.ndarray) -> np.ndarray:
        lower, upper = np.array(self.bounds, float).T
        return lower + unit * (upper - lower)


def ishigami(X):
    a, b, c = X.T
    return sin(a) + 7 * sin(b) ** 2 + 0.1 * c**4 * sin(a)


def borehole(X):
    """Water flow between two aquifers."""
    radius, reach, upper, upper_head, lower, lower_head, length, conductivity = X.T
    resistance = np.log(reach / radius) * (1 / upper + 1 / lower) + 2 * length / (radius**2 * conductivity)
    return 2 * pi * (upper_head - lower_head) / resistance


def piston(X):
    """The time of one cycle."""
    mass, area, initial, spring, pressure, ambient, gas = X.T
    load = pressure * area + 19.62 * mass - spring * initial / area
    work = pressure * initial * ambient / gas
    volume = area * (sqrt(load**2 + 4 * spring * work) - load) / (2 * spring)
    return 2 * pi * sqrt(mass / (spring + work * (area / volume) ** 2))


def ridge(X):
    """A damped resonance."""
    frequency, stiffness, load = X.T
    ratio = frequency / sqrt(stiffness)
    return (1 + 0.2 * load) / np.hypot(1 - ratio**2, 0.3 * ratio)


def bump(X):
    a, b = X.T
    return a * exp(-a * a - b * b)


def franke(X):
    a, b = 9 * X.T
    hills = 0.75 * exp(-((a - 2) ** 2 + (b - 2) ** 2) / 4) + 0.75 * exp(-((a + 1) ** 2) / 49 - (b + 1) / 10)
    return hills + 0.5 * exp(-((a - 7) ** 2 + (b - 3) ** 2) / 4) - 0.2 * exp(-((a - 4) ** 2) - (b - 7) ** 2)


def front(X):
    """A steep, curved transition between two regimes."""
    a, b, c = X.T
    return np.tanh(8 * (a + 0.4 * b * b - 0.6)) + 0.3 * c


def friedman(X):
    a, b, c, d, e = X.T
    return 10 * sin(pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


def circuit(X):
    """The mid-point voltage of a push-pull stage."""
    first, second, feedback, collector, emitter, gain = X.T
    load = gain * (emitter + 9)
    base = 12 * second / (first + second)
    return ((base + 0.74) * load + 11.35 * feedback + 0.74 * feedback * load / collector) / (load + feedback)


def column(X):
    """The load that a tube bears: it yields or buckles, whichever comes first."""
    diameter, wall, length, strength = X.T
    return np.minimum(pi * diameter * wall * strength, pi**3 * 2.1e5 * diameter**3 * wall / (8 * length**2))


def overshoot(X):
    """Where a damped oscillator stands at a given time after a step."""
    damping, frequency, time = X.T
    phase = frequency * time
    return 1 - exp(-damping * phase) * cos(phase * sqrt(1 - damping**2))


def reactor(X):
    """The yield of the middle product of two reactions in series."""
    temperature, time, catalyst, feed = X.T
    first = catalyst * exp(9000 * (1 / 350 - 1 / temperature))
    second = 0.1 * exp(11000 * (1 / 350 - 1 / temperature))
    return feed * first * (exp(-first * time) - exp(-second * time)) / (second - first)


# The method was chosen on these.
DEVELOPMENT = {
    "ishigami": Case(ishigami, [(-pi, pi)] * 3),
    "borehole": Case(
        borehole,
        [
            (0.05, 0.15),
            (100, 5e4),
            (63070, 115600),
            (990, 1110),
            (63.1, 116),
            (700, 820),
            (1120, 1680),
            (9855, 12045),
        ],
    ),
    "piston": Case(
        piston, [(30, 60), (0.005, 0.02), (0.002, 0.01), (1e3, 5e3), (9e4, 11e4), (290, 296), (340, 360)]
    ),
    "ridge": Case(ridge, [(0.2, 4), (0.8, 1.4), (0, 1)]),
    "bump": Case(bump, [(-2, 6)] * 2),
}
# These were run only once it was fixed.
HELD_OUT = {
    "franke": Case(franke, [(0, 1)] * 2),
    "front": Case(front, [(0, 1)] * 3),
    "friedman": Case(friedman, [(0, 1)] * 5),
    "circuit": Case(circuit, [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)]),
    "column": Case(column, [(20, 80), (1, 4), (500, 3000), (235, 460)]),
    "overshoot": Case(overshoot, [(0.05, 0.7), (1, 4), (0.5, 2.5)]),
    "reactor": Case(reactor, [(310, 390), (0.2, 5), (0.5, 2), (0.8, 1.2)]),
}
