"""Designs that were rounded between `ask` and `tell`, as by a file, a dial or a machine shop."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from optimizers.record.analysis import Analysis
from problems.arrays import Array
from problems.problem import Problem
from problems.variables import Design, Real, is_named

ASKED = "asked"  # the note that holds the design as it was handed out
ALWAYS_NEAR, NEVER_NEAR = 0.02, 0.1  # of a variable's range: a coarse dial's error, and another design
SCATTER_RANGE = 6.0  # standard deviations, which stand for the range of an input that is not chosen
ROUND_STEPS = (1.0, 2.0, 2.5, 5.0)  # times a power of ten: the steps that dials and stock sizes have
FEWEST_SEEN, MOST_SEEN = 3, 12  # answers from which a resolution is inferred


def rounding_slack(problem: Problem, x: Design) -> tuple[Array, Array]:
    """How far each code of x may be from that of a design of which x is a rounded copy, and each range.

    A value may be off by 2 % of its range, or by its own last digit up to 10 % of the range.
    """
    spans = problem.upper - problem.lower
    for place, name in enumerate(problem.variables if problem.scatters else ()):
        if scatter := getattr(problem.variables[name], "scatter", None):
            spans[place] = spans[place] or SCATTER_RANGE * scatter.std
    last_digits = [0.0 if isinstance(v, str) else _last_digit(v) for v in x.values()]
    slack = np.clip(last_digits, ALWAYS_NEAR * spans, NEVER_NEAR * spans)
    slack[[is_named(variable) for variable in problem.variables.values()]] = 0.0
    return slack, spans


def resolutions(problem: Problem, answers: Sequence[Analysis]) -> dict[str, float]:
    """For each real variable that has one, the finest round step that explains all the latest answers."""
    found = {}
    answers = answers[-MOST_SEEN:]
    for name, variable in problem.variables.items() if len(answers) >= FEWEST_SEEN else ():
        if isinstance(variable, Real):
            told = np.array([a.x[name] for a in answers])
            moved = np.abs(told - [a.notes.get(ASKED, a.x).get(name, a.x[name]) for a in answers]).max()
            decades = [10.0 ** (math.floor(math.log10(moved)) + k) for k in range(3 if moved else 0)]
            for step in np.outer(decades, ROUND_STEPS).ravel():
                if step >= 1.999 * moved and np.allclose(told / step, np.round(told / step), 0, 1e-6):
                    found[name] = float(f"{step:.2g}")
                    break
    return found


def to_resolution(x: Design, steps: Mapping[str, float]) -> Design:
    return x | {name: float(f"{round(x[name] / step) * step:.14g}") for name, step in steps.items()}


def _last_digit(value: float) -> float:
    return 10.0 ** int(Decimal(repr(float(value))).normalize().as_tuple().exponent)
