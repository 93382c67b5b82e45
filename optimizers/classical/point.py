"""An analysed design and its slopes, as the classical methods hold them."""

from dataclasses import dataclass

from optimizers.record.analysis import Analysis
from problems.arrays import Array


@dataclass(frozen=True)
class Slopes:
    """df/dx (n,), dg/dx (J, n) and dy/dx (R, n), by the free variables."""

    f: Array
    g: Array
    y: Array


@dataclass(eq=False)
class Point:
    """A design that was analysed with success. x holds the free variables as the analysis got them."""

    x: Array
    f: float
    g: Array
    y: Array
    violation: float
    feasible: bool
    analysis: Analysis | None
    slopes: Slopes | None = None
