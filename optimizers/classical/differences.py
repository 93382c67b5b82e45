"""Finite differences of the responses. Every step is an analysis, and stays within the bounds."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from optimizers.classical.options import DifferenceOptions
from optimizers.classical.point import Point
from optimizers.record.analysis import DIFFERENCE
from problems.arrays import Array
from problems.formulation import Formulation
from problems.problem import Problem

STEP_RANGE = (1e-6, 1e-2)  # a shorter step drowns in a solver's tolerances, and a longer one in curvature
LEAST_SIZE = 0.01  # of the range
ENTRIES_INSPECTED = 8  # of each response, for its digits
# Cho and Park's scheme. Its 60 trials shrink the step about a millionfold, to where round-off rules.
ADAPTIVE_FIRST, ADAPTIVE_SHRINK, ADAPTIVE_AGREEMENT, ADAPTIVE_TRIALS = 0.01, 0.8, 0.01, 60
NEGLIGIBLE = 1e-6  # a slope that changes a response by this fraction, over a variable's size


class Analysed(Protocol):
    """What differencing needs of an `Evaluator`."""

    problem: Problem
    formulation: Formulation
    free: Array
    lower: Array
    upper: Array

    def sizes(self, x: Array) -> Array: ...
    def allowed(self, x: Array) -> Array: ...
    def points(self, xs: Iterable[Array], rule: str) -> list[Point | None]: ...


def significant_digits(value: float) -> int:
    """The digits that a number shows, counting a single-precision one as seven."""
    digits = len(f"{value!r}".split("e")[0].replace(".", "").strip("-0"))
    return min(digits, 7) if abs(value) < 1e38 and float(np.float32(value)) == value else digits


class Differences:
    """Estimates dy/dx, dividing by the steps that were really taken.

    The default step suits the digits that the responses have shown: 1e-6 of a variable's size at full
    precision, up to 1e-2 for a solver that prints five digits. A step that a template would round
    away is lengthened. Where a step leaves the box or fails, the other side is used.
    """

    def __init__(self, evaluator: Analysed, options: DifferenceOptions) -> None:
        self._evaluator, self._options = evaluator, options
        self._digits: dict[str, int] = {}  # the most that each response has shown
        self._varies: set[str] = set()
        # Near 0, a step in proportion to the variable would drown in the responses' rounding.
        log = np.array([getattr(variable, "log", False) for variable in evaluator.problem.variables.values()])
        self._least_sizes = np.where(
            log[evaluator.free], 0.0, LEAST_SIZE * (evaluator.upper - evaluator.lower)
        )

    def estimate(self, point: Point, columns: Iterable[int]) -> Array:
        """dy/dx for these variables, (R, columns). It is 0 where no step on either side succeeds."""
        columns = list(columns)
        if self._options.differences == "adaptive":
            return np.nan_to_num(self._adaptive(point, columns))
        steps = self.relative_step(point) * self.sizes(point.x)
        if self._options.differences == "central":
            return np.nan_to_num(_combine(*self._both_sides(point, columns, steps)))
        steps[point.x + steps > self._evaluator.upper] *= -1
        slopes = self._quotients(point, [(i, steps[i]) for i in columns])[0]
        again = np.flatnonzero(np.isnan(slopes[0]))
        slopes[:, again] = self._quotients(point, [(columns[k], -steps[columns[k]]) for k in again])[0]
        return np.nan_to_num(slopes)

    def sizes(self, x: Array) -> Array:
        """What the step is relative to."""
        return np.maximum(self._evaluator.sizes(x), self._least_sizes)

    def relative_step(self, point: Point) -> float:
        """The step that balances truncation against the rounding of the coarsest response.

        With the relative rounding e, that is e^(1/2) for a forward difference, and e^(1/3) for a central one.
        """
        if self._options.step is not None:
            return self._options.step
        self._inspect(point, point)
        rounding = (
            max(map(self.rounding, self._varies)) if self._varies else min(map(self.rounding, self._digits))
        )
        return float(
            np.clip(rounding ** (1 / 3 if self._options.differences == "central" else 1 / 2), *STEP_RANGE)
        )

    def rounding(self, response: str) -> float:
        """The relative size of the last digit that a response has shown."""
        return 10.0 ** (1 - self._digits.get(response, 16))

    def _adaptive(self, point: Point, columns: list[int]) -> Array:
        """Cho and Park's: shrink the step until the two sides agree, and their mean has settled.

        A slope that is negligible beside its response passes too, as a vanishing one never would.
        """
        sizes = self._evaluator.sizes(point.x)
        first = (self._options.step or ADAPTIVE_FIRST) * sizes
        slopes = np.full((len(point.y), len(columns)), np.nan)
        settled = np.zeros(slopes.shape, bool)
        for trial in range(ADAPTIVE_TRIALS):
            open_ = np.flatnonzero(~settled.all(axis=0))
            if not open_.size:
                break
            which = [columns[k] for k in open_]
            (ahead, up), (behind, down) = self._both_sides(point, which, first * ADAPTIVE_SHRINK**trial)
            mean, previous = _combine((ahead, up), (behind, down)), slopes[:, open_]
            sides_agree = ~(np.abs(ahead - behind) > ADAPTIVE_AGREEMENT * np.abs(mean))
            passed = sides_agree & (np.abs(mean - previous) <= ADAPTIVE_AGREEMENT * np.abs(previous))
            passed |= np.abs(mean) * sizes[which] <= NEGLIGIBLE * np.abs(point.y)[:, None]
            slopes[:, open_] = np.where(settled[:, open_] | np.isnan(mean), previous, mean)
            settled[:, open_] |= passed
        return slopes

    def _both_sides(self, point: Point, columns: list[int], steps: Array) -> list[tuple[Array, Array]]:
        slopes, taken = self._quotients(point, [(i, sign * steps[i]) for sign in (1, -1) for i in columns])
        return list(zip(np.hsplit(slopes, 2), np.split(taken, 2), strict=True))

    def _quotients(self, point: Point, moves: list[tuple[int, float]]) -> tuple[Array, Array]:
        """One-sided quotients (R, moves), NaN where there is none, and the steps taken."""
        slopes, taken = np.full((len(point.y), len(moves)), np.nan), np.full(len(moves), np.nan)
        probes = {k: x for k, move in enumerate(moves) if (x := self._probe(point.x, *move)) is not None}
        for k, probe in zip(probes, self._evaluator.points(probes.values(), DIFFERENCE), strict=True):
            if probe is not None:
                i = moves[k][0]
                taken[k] = probe.x[i] - point.x[i]
                slopes[:, k] = (probe.y - point.y) / taken[k]
                self._inspect(probe, point)
        return slopes, taken

    def _probe(self, x: Array, i: int, step: float) -> Array | None:
        """x with variable i moved at least so far that the analysis can tell."""
        evaluator, moved = self._evaluator, x.copy()
        while True:
            moved[i] = x[i] + step
            if evaluator.allowed(moved)[i] != x[i]:
                return moved
            if step == 0 or not evaluator.lower[i] < moved[i] < evaluator.upper[i]:
                return None
            step *= 2

    def _inspect(self, point: Point, base: Point) -> None:
        for name, place in self._evaluator.formulation.columns.items():
            entries = point.y[place]
            if (entries != base.y[place]).any():
                self._varies.add(name)
            if self._digits.get(name, 0) < 15:
                largest = entries[np.argsort(-np.abs(entries))[:ENTRIES_INSPECTED]].tolist()
                self._digits[name] = max(self._digits.get(name, 0), *map(significant_digits, largest))


def _combine(forward: tuple[Array, Array], backward: tuple[Array, Array]) -> Array:
    """The central quotient, second order for unequal steps too, or the one side that exists.

    With the quotients a and b over the steps u > 0 and d < 0, it is (b u - a d) / (u - d).
    """
    (ahead, up), (behind, down) = forward, backward
    both = (behind * up - ahead * down) / (up - down)
    return np.where(np.isnan(ahead), behind, np.where(np.isnan(behind), ahead, both))
