"""Published problems whose objective is the largest of several functions, and two parts with such a limit.

The first eight are from Lukšan and Vlček (2000), "Test problems for nonsmooth unconstrained and linearly
constrained optimization". Each objective has a constant added where its least value would be near 0.
"""

import numpy as np

from .case import Suite

CASES = Suite()


@CASES.case([-2, -2], [3, 3], 1.9522245)
def cb2(x):
    a, b = x
    return [max(a**2 + b**4, (2 - a) ** 2 + (2 - b) ** 2, 2 * np.exp(b - a))]


@CASES.case([-2, -2], [3, 3], 2.0)
def cb3(x):
    a, b = x
    return [max(a**4 + b**2, (2 - a) ** 2 + (2 - b) ** 2, 2 * np.exp(b - a))]


@CASES.case([-4, -5], [3, 2], -3.0)
def dem(x):
    a, b = x
    return [max(5 * a + b, -5 * a + b, a**2 + b**2 + 4 * b)]


@CASES.case([-2, -1], [5, 6], 7.2)
def ql(x):
    a, b = x
    return [a**2 + b**2 + 10 * max(0, 4 - 4 * a - b, 6 - a - 2 * b)]


@CASES.case([-1, -1.5], [2, 2], -(2**0.5))
def lq(x):
    a, b = x
    return [-a - b + max(0, a**2 + b**2 - 1)]


@CASES.case([-1, -1], [2, 1.5], -1.0)
def mifflin1(x):
    a, b = x
    return [-a + 20 * max(a**2 + b**2 - 1, 0)]


@CASES.case([-2, -1.5], [1.5, 2], 1.0)
def crescent(x):
    a, b = x
    bowl = a**2 + (b - 1) ** 2 - 1
    return [1 + b + abs(bowl)]


@CASES.case([-3] * 4, [4] * 4, -44.0)
def rosen_suzuki(x):
    a, b, c, d = x
    limits = (
        a**2 + b**2 + c**2 + d**2 + a - b + c - d - 8,
        a**2 + 2 * b**2 + c**2 + 2 * d**2 - a - d - 10,
        2 * a**2 + b**2 + c**2 + 2 * a - b - d - 5,
    )
    return [a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d + 10 * max(0, *limits)]


@CASES.case([10, 10, 10], [100, 100, 100], sum((k * 1e5) ** (1 / 3) for k in (1, 2, 3)))
def stepped_shaft(x):
    """The highest stress in three steps, each of which is fully stressed at the optimum."""
    return [x.sum(), max(1e5 * np.array([1, 2, 3]) / x**3) - 1]


@CASES.case([5, 5], [60, 60], 20.0**2)
def lowest_mode(x):
    """A bar bends more easily about its weaker axis, so the lightest is square."""
    b, h = x
    return [b * h, 1 - np.sqrt(b * h * min(b, h) ** 2) / 400]
