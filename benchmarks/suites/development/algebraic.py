"""Test functions from the optimisation literature, shifted where the optimum would be 0."""

import numpy as np
from numpy import exp, pi, sin

from ..case import Suite

CASES = Suite()


@CASES.case([0.1, 0.1], [10, 10], -0.095825)
def g08(x):
    """A few peaks in a feasible region of under 1 % of the box."""
    a, b = x
    return [-(sin(2 * pi * a) ** 3) * sin(2 * pi * b) / (a**3 * (a + b)), a**2 - b + 1, 1 - a + (b - 4) ** 2]


@CASES.case([-10] * 8 + [0], [10] * 8 + [20], -0.8660254)
def g18(x):
    """The largest hexagon of unit diameter."""
    p, q, r, s = x[:8].reshape(4, 2)
    top = np.array([0, x[8]])
    chords = [q, top, r, p - top, p - r, p - s, q - r, q - s, s - top]
    areas = np.array([p[0] * q[1] - p[1] * q[0], q[0] * x[8], -r[0] * x[8], r[0] * s[1] - r[1] * s[0]])
    return [-areas.sum() / 2, *(chord @ chord - 1 for chord in chords), *-areas]


@CASES.case([0, 0, 1, 0, 1, 0], [5, 4, 5, 6, 5, 10], -310)
def hesse(x):
    """A concave objective with 18 local optima, all at vertices."""
    a, b, c, d, e, f = x
    return [
        -np.array([25, 1, 1, 1, 1, 1]) @ (x - [2, 2, 1, 4, 1, 4]) ** 2,
        1 - (a + b) / 2,
        (a + b) / 6 - 1,
        (b - a) / 2 - 1,
        (a - 3 * b) / 2 - 1,
        1 - ((c - 3) ** 2 + d) / 4,
        1 - ((e - 3) ** 2 + f) / 4,
    ]


@CASES.case([-5] * 4, [5] * 4, -44)
def rosen_suzuki(x):
    squares = np.array([[1, 1, 2, 1], [1, 1, 1, 1], [1, 2, 1, 2], [2, 1, 1, 0]])
    linear = np.array([[-5, -5, -21, 7], [1, -1, 1, -1], [-1, 0, 0, -1], [2, -1, 0, -1]])
    return squares @ x**2 + linear @ x - [0, 8, 10, 5]


@CASES.case([0, 0], [5, 5], -1.174274)
def sasena(x):
    a, b = x
    bowl = 2 + 0.01 * (b - a**2) ** 2 + (1 - a) ** 2 + 2 * (2 - b) ** 2
    return [bowl + 7 * sin(a / 2) * sin(0.7 * a * b), -sin(a - b - pi / 8)]


@CASES.case([-3, -2], [3, 2], -1.0316285)
def six_hump_camel(x):
    a, b = x
    return [(4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + 4 * (b**2 - 1) * b**2]


@CASES.case([-2] * 3, [2] * 3, 10)
def rosenbrock3(x):
    return [10 + np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)]


@CASES.case([-5] * 3, [5] * 3, -117.4985)
def styblinski_tang3(x):
    return [np.sum(x**4 - 16 * x**2 + 5 * x) / 2]


@CASES.case([-36] * 6, [36] * 6, -50)
def trid6(x):
    return [np.sum((x - 1) ** 2) - x[1:] @ x[:-1]]


@CASES.case([0.1, 0.1, 0.1, 0.1], [5, 20, 5, 10], 1)
def biggs_exp4(x):
    """A least-squares fit of two exponentials: a long, curved valley."""
    t = np.arange(1, 11) / 10
    misfit = x[2] * exp(-t * x[0]) - x[3] * exp(-t * x[1]) - exp(-t) + 5 * exp(-10 * t)
    return [1 + misfit @ misfit]
