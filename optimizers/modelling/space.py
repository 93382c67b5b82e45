"""The designs that may be analysed, as points of the unit box."""

import math
from collections.abc import Collection, Iterator
from itertools import product

import numpy as np

from problems.arrays import Array
from problems.problem import Problem
from problems.variables import Choice, Design, Real, Variable, is_continuous, is_named, step_of, stepped_codes
from surrogate.core.box import Box
from surrogate.voronoi.focused.hyperparameters import PRIOR

GENEROUS = 40.0  # bounds that are this many times a starting value apart say nothing of its scale
NAME_RANGE = 5.0  # of a name's 0-or-1 input, which puts two names 0.28 apart
SHORTEST = 1e-4  # local length, which would otherwise vanish at the origin
LEAST_KNEE = 1e-7  # of the range: a smaller starting value is 0 in all but name
KNEE_AT_ZERO = 1e-3  # likewise, so that a wide range is not spent on values next to 0


class DesignSpace:
    """Maps between codes x (all variables), points u and a model's inputs (neither has the constants).

    An integer or a catalogue of numbers lies at its values' own positions. Names divide their axis
    evenly, and reach a model as one 0-or-1 input for each name. Where the bounds dwarf the value
    in the design `start`, that value is taken as the variable's scale.
    """

    def __init__(self, problem: Problem, logarithmic: bool = True, start: Design | None = None) -> None:
        self.problem = problem
        self.free = np.flatnonzero(problem.upper > problem.lower)
        self.variables = [list(problem.variables.values())[i] for i in self.free]
        self.dimension = len(self.free)
        self.named = np.array([is_named(variable) for variable in self.variables], bool)
        self.discrete = np.array([not is_continuous(variable) for variable in self.variables], bool)
        lower, upper = (
            problem.lower[self.free] - 0.5 * self.named,
            problem.upper[self.free] + 0.5 * self.named,
        )
        asked = np.array([isinstance(variable, Real) and variable.log for variable in self.variables], bool)
        self.box = Box.spanning(lower, upper, asked) if logarithmic else Box(lower, upper, asked)
        if (
            start is not None
            and (knees := _knees(problem.encode(start)[self.free], upper - lower, self.named | asked)).any()
        ):
            self.box = self.box.with_knees(knees)

        self._numeric = self.free[~self.named]
        names = [(i, code) for i in self.free[self.named] for code in range(int(problem.upper[i]) + 1)]
        self._name_column, self._name_code = np.array(names, int).reshape(-1, 2).T
        self.input_box = Box(
            np.r_[lower[~self.named], np.zeros(len(names))],
            np.r_[upper[~self.named], np.full(len(names), NAME_RANGE)],
            np.r_[self.box.logarithmic[~self.named], np.zeros(len(names), bool)],
            np.r_[(self.box.shift + 0 * lower)[~self.named], np.zeros(len(names))],
            None if self.box.knee is None else np.r_[self.box.knee[~self.named], np.zeros(len(names))],
        )
        self.unknowns = len(self.input_box.lower) - int(self.named.sum())  # k names count as k - 1
        self.whole = np.zeros(self.dimension), np.ones(self.dimension)  # the unit box's corners
        # Names add inputs, but no slopes to learn.
        self.is_wide = self.dimension > PRIOR.most_narrow or self.unknowns > 2 * PRIOR.most_narrow

    def codes(self, u: Array) -> Array:
        """x for u, along the last axis, with integers and catalogues left between their values."""
        raw = self.box.raw(u)
        if self.named.any():
            raw[..., self.named] = np.round(raw[..., self.named])
        x = np.empty((*u.shape[:-1], len(self.problem.lower)))
        x[...] = self.problem.lower
        x[..., self.free] = raw
        return np.minimum(np.maximum(x, self.problem.lower), self.problem.upper)

    def unit(self, x: Array) -> Array:
        return self.box.unit(x[..., self.free])

    def locate(self, design: Design) -> Array:
        return self.unit(self.problem.encode(design))

    def design(self, u: Array) -> Design:
        """The allowed design nearest u. A point within rounding of a wall lies exactly on it."""
        x = self.codes(u)
        for wall, bounds in ((0.0, self.problem.lower), (1.0, self.problem.upper)):
            on_wall = self.free[np.abs(u - wall) < 1e-10]
            x[on_wall] = bounds[on_wall]
        return self.problem.decode(x)

    def inputs(self, x: Array) -> Array:
        """A model's inputs for codes x."""
        return np.concatenate([x[..., self._numeric], x[..., self._name_column] == self._name_code], axis=-1)

    def inputs_of(self, variables: Collection[str]) -> Array:
        """The places among a model's inputs that these variables take."""
        is_meant = np.array([name in variables for name in self.problem.variables])
        return np.flatnonzero(is_meant[np.r_[self._numeric, self._name_column]])

    def slopes_by_input(self, by_code: Array) -> Array:
        """Derivatives by the inputs from those by the codes. Those by a name are unknown."""
        unknown = np.full((*by_code.shape[:-1], len(self._name_code)), np.nan)
        return np.concatenate([by_code[..., self._numeric], unknown], axis=-1)

    def slopes_by_code(self, by_input: Array) -> Array:
        by_code = np.zeros((len(by_input), len(self.problem.lower)))
        by_code[:, self._numeric] = by_input[:, : len(self._numeric)]
        return by_code

    def slopes_by_unit(self, by_code: Array, x: Array) -> Array:
        return by_code[..., self.free] * self.box.slope(x[self.free])

    def bracket(self, u: Array) -> tuple[Array, Array]:
        """The allowed points just below and just above u, axis by axis."""
        if not self.discrete.any():
            return u, u
        below, above = (self.codes(u) for _ in range(2))
        for i, variable in zip(self.free, self.variables, strict=True):
            code, fuzz = below[..., i].copy(), 1e-9 * np.abs(below[..., i])
            if step := step_of(variable):
                origin = variable.lower % step
                count, fuzz = (code - origin) / step, np.minimum(fuzz / step + 1e-9, 1e-3)
                below[..., i] = origin + step * np.floor(count + fuzz)
                above[..., i] = origin + step * np.ceil(count - fuzz)
            elif isinstance(variable, Choice) and variable.ordered:
                values = np.array(variable.values, float)
                below[..., i] = values[np.searchsorted(values, code + fuzz, side="right") - 1]
                above[..., i] = values[np.searchsorted(values, code - fuzz)]
        return np.where(self.discrete, self.unit(below), u), np.where(self.discrete, self.unit(above), u)

    def round(self, u: Array) -> Array:
        """The nearest allowed point."""
        below, above = self.bracket(u)
        return np.where(u - below <= above - u, below, above)

    def magnitudes(self, u: Array) -> Array:
        """How far in the unit box each variable is from 0, to first order. A name has no such distance."""
        x = self.box.raw(u)
        size = np.abs(x) if self.box.knee is None else np.hypot(x, self.box.knee)
        return np.where(self.named, 0.0, size / self.box.slope(x))

    def local_length(self, u: Array) -> float:
        """The distance in the unit box over which the design changes by about its own size, and at most 1."""
        return (
            1.0
            if self.named.all()
            else float(np.clip(2 * self.magnitudes(np.clip(u, 0.0, 1.0)).max(), SHORTEST, 1.0))
        )

    def neighbours(self, u: Array) -> tuple[Array, Array]:
        """The next allowed values below and above an allowed point, axis by axis, where there are any."""
        nudge = 1e-8 + 2e-9 * self.magnitudes(u)
        return self.bracket(np.maximum(u - nudge, 0.0))[0], self.bracket(np.minimum(u + nudge, 1.0))[1]

    def steps(self, u: Array) -> Array:
        """How far it is to the farther of each variable's `neighbours`: 0 for a real one, or a name."""
        below, above = self.neighbours(u)
        return np.where(self.discrete & ~self.named, np.maximum(u - below, above - u), 0.0)

    def region(self, u: Array, radius: Array | float) -> tuple[Array, Array]:
        """The box about u. It always reaches the next value of a discrete variable, and every name."""
        middle, reach = np.clip(u, 0.0, 1.0), np.where(self.named, 1.0, radius)
        lower, upper = np.maximum(middle - reach, 0.0), np.minimum(middle + reach, 1.0)
        return self.bracket(lower)[0], self.bracket(upper)[1]

    def distances(self, points: Array, u: Array) -> Array:
        """Max-norm distances from u, with any two names 0.5 apart."""
        offsets = np.abs(points - u)
        return np.where(self.named, 0.5 * (offsets > 1e-9), offsets).max(axis=-1, initial=0.0)

    @property
    def size(self) -> float:
        """The number of designs, which is infinite with a continuous variable."""
        return math.prod(map(_count_values, self.variables))

    def every_design(self) -> Iterator[Array]:
        """Every point of a space of finite `size`."""
        for values in product(*map(_codes, self.variables)):
            yield self.box.unit(np.array(values, float))


def _count_values(variable: Variable) -> float:
    if isinstance(variable, Choice):
        return float(len(variable.values))
    return round((variable.upper - variable.lower) / step) + 1.0 if (step := step_of(variable)) else math.inf


def _codes(variable: Variable) -> list[float]:
    return (
        list(map(variable.encode, variable.values))
        if isinstance(variable, Choice)
        else stepped_codes(variable)
    )


def _knees(start: Array, ranges: Array, spaced: Array) -> Array:
    """A value of 0 has no scale of its own. It takes the others' share of their ranges, or at most 1."""
    shares = np.where(spaced, np.nan, np.abs(start) / ranges)
    told = shares[shares > LEAST_KNEE]
    at_zero = np.median(told) if len(told) else np.maximum(1 / ranges, KNEE_AT_ZERO)
    shares = np.where(shares <= LEAST_KNEE, at_zero, shares)
    return np.where(shares < 1 / GENEROUS, shares * ranges, 0.0)
