"""A benchmark case: a box, the best known objective, and a function that gives f and g."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

TOLERANCE = 1e-4
Function = Callable[[np.ndarray], Sequence[float] | np.ndarray]


@dataclass(frozen=True, eq=False)
class Case:
    """Minimise f subject to every g <= 0, where `function(x)` returns [f, g1, g2, ...].

    A method is shown each response with noise of relative size `ripple`, then multiplied by its entry of
    `units`. `distort(x, values)` may change them further. It is judged on what `function` returned.
    If that makes the responses jump by a relative `roughness`, the limits may be missed by twice as much and
    the optimum by four times. Our methods are shown `limit` + g. The last `equalities` of the g must be 0.
    A gap is relative to the optimum, or to `least_size` if that is larger. Without ripple or roughness,
    one of `close_enough` solves the case.
    """

    name: str
    lower: np.ndarray
    upper: np.ndarray
    best: float
    function: Function
    ripple: float = 0.0
    units: np.ndarray | float = 1.0
    budget: int = 100
    start: np.ndarray | None = None
    distort: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    roughness: float = 0.0
    limit: float = 0.0
    equalities: int = 0
    least_size: float = 0.0
    close_enough: float = 1e-3

    @property
    def n_variables(self) -> int:
        return len(self.lower)

    @cached_property
    def n_constraints(self) -> int:
        return len(self.function(self.from_unit(np.full(self.n_variables, 0.6)))) - 1

    @property
    def tolerances(self) -> np.ndarray:
        """The largest feasible value of each g, in the units that a method is shown."""
        return TOLERANCE * np.broadcast_to(self.units, 1 + self.n_constraints)[1:]

    @property
    def is_equality(self) -> np.ndarray:
        return np.arange(self.n_constraints) >= self.n_constraints - self.equalities

    @property
    def target(self) -> float:
        """The gap within which a design is as good as the optimum."""
        return 1e-2 if self.ripple else max(self.close_enough, 4 * self.roughness)

    def gap(self, values: np.ndarray) -> float:
        """How far a design with these true [f, g1, ...] is from the optimum: infinitely, if infeasible."""
        excess = np.where(self.is_equality, np.abs(values[1:]), values[1:])
        if not np.all(excess <= max(TOLERANCE, 2 * self.ripple, 2 * self.roughness)):
            return np.inf
        return float(values[0] - self.best) / max(abs(self.best), self.least_size)

    def constraints(self, values: Callable[[np.ndarray], np.ndarray]) -> list[dict[str, object]]:
        """As SciPy takes them, from a function that gives [f, g1, ...]."""
        return [
            {"type": kind, "fun": lambda x, rows=rows: -values(x)[1:][rows]}
            for kind, rows in (("ineq", ~self.is_equality), ("eq", self.is_equality))
            if rows.any()
        ]

    def from_unit(self, u: np.ndarray) -> np.ndarray:
        return self.lower + np.asarray(u) * (self.upper - self.lower)


class Suite(dict[str, Case]):
    """Cases by name."""

    def case(
        self, lower: Sequence[float], upper: Sequence[float], best: float, budget: int = 100
    ) -> Callable[[Function], Function]:
        """Decorator that adds a function as the case of its own name."""

        def add(function: Function) -> Function:
            box = np.array([lower, upper], dtype=float)
            self[function.__name__] = Case(function.__name__, *box, best, function, budget=budget)
            return function

        return add
