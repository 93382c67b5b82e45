"""From the unit box to the variables' codes."""

import numpy as np

from problems.arrays import Array
from problems.problem import Problem
from problems.variables import Choice, Integer


def from_unit_box(problem: Problem, units: Array) -> Array:
    """Codes for `units`, (n,) or (B, n): even in a log variable's logarithm, and over discrete values."""
    codes = np.empty_like(units)
    for i, variable in enumerate(problem.variables.values()):
        unit, lower, upper = units[..., i], variable.lower, variable.upper
        if isinstance(variable, Choice):
            values = np.array([variable.encode(value) for value in variable.values])
            codes[..., i] = values[np.minimum(unit * len(values), len(values) - 1).astype(int)]
        elif isinstance(variable, Integer):
            codes[..., i] = np.floor(lower + unit * (upper - lower + 1))
        elif variable.log:
            codes[..., i] = lower * (upper / lower) ** unit
        else:
            codes[..., i] = lower + unit * (upper - lower)
    return np.clip(codes, problem.lower, problem.upper)


def to_unit_box(problem: Problem, codes: Array) -> Array:
    """The least `units` that give `codes`, by bisection, as every variable's map is monotone."""
    low, high = np.zeros(len(codes)), np.ones(len(codes))
    for _ in range(50):
        middle = (low + high) / 2
        below = from_unit_box(problem, middle) < codes
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return high
