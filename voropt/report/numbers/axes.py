"""The free variables, as axes of a picture."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from optimizers.modelling.space import DesignSpace
from problems.arrays import Array
from problems.errors import suggestion
from problems.units import labelled
from problems.variables import Choice, Integer, Variable, is_named, stepped_codes
from surrogate.core.box import Box
from voropt.report.errors import ReportError
from voropt.report.text import ticks


@dataclass(frozen=True, eq=False)
class Axis:
    """A variable's codes from `lower` to `upper`, spaced as the search spaces them.

    `column` is its place among all the variables, and `place` among the free ones.
    """

    name: str
    variable: Variable
    column: int
    place: int
    box: Box
    symbol: str = ""  # of its unit

    @property
    def caption(self) -> str:
        return labelled(self.name, self.symbol)

    @property
    def lower(self) -> float:
        return float(self.box.lower[self.place])

    @property
    def upper(self) -> float:
        return float(self.box.upper[self.place])

    @property
    def logarithmic(self) -> bool:
        return bool(self.box.logarithmic[self.place])

    def code(self, u: Array) -> Array:
        return self._through(self.box.raw, u, np.zeros_like(self.box.lower))

    def unit(self, code: Array) -> Array:
        return self._through(self.box.unit, code, self.box.lower)

    def _through(self, convert: Callable[[Array], Array], values: Array, others: Array) -> Array:
        """The box converts whole points, and is the one home of the spacing's formula."""
        points = np.tile(np.asarray(others, float), (*np.shape(values), 1))
        points[..., self.place] = values
        return convert(points)[..., self.place]

    def levels(self, most: int) -> Array | None:
        """The codes that the variable allows, unless there are more than `most`."""
        variable = self.variable
        if isinstance(variable, Choice) and variable.ordered:
            return np.array(variable.values, float) if len(variable.values) <= most else None
        if is_named(variable):
            return np.arange(variable.lower, variable.upper + 1.0)
        return np.array(codes) if (codes := stepped_codes(variable, most)) else None

    def ticks(self, most: int) -> tuple[Array, list[str]]:
        """Round codes within the bounds, and their labels."""
        if (levels := self.levels(most)) is not None:
            levels = levels[:: -(-len(levels) // (3 * most))]
            return levels, [str(self.variable.decode(code)) for code in levels]
        whole = isinstance(self.variable, Integer)
        even = np.asarray(
            MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole).tick_values(self.lower, self.upper)
        )
        codes = self._uneven_ticks(most) if self.logarithmic else even
        codes = codes[np.abs(self.unit(codes) - 0.5) <= 0.5 + 1e-9]
        if len(codes) < 2:
            codes = np.array([self.lower, self.upper])
        return codes, ticks(codes)

    def _uneven_ticks(self, most: int) -> Array:
        """The bounds, and then the roundest numbers for which there is room."""
        powers = 10.0 ** np.arange(np.ceil(np.log10(self.upper)), np.log10(self.lower) - 1, -1)
        offered = np.r_[self.lower, self.upper, np.outer([1, 5, 2, 3, 4, 6, 8], powers).ravel()]
        places, taken = self.unit(offered), [0, 1]
        for k, place in enumerate(places):
            if 0 < place < 1 and np.abs(places[taken] - place).min() > 0.75 / most:
                taken.append(k)
        return np.sort(offered[taken])


def free_axes(space: DesignSpace) -> list[Axis]:
    names, units = list(space.problem.variables), space.problem.units
    pairs = zip(space.free, space.variables, strict=True)
    return [
        Axis(names[i], variable, int(i), k, space.box, units.of(names[i]))
        for k, (i, variable) in enumerate(pairs)
    ]


def choose_axes(space: DesignSpace, names: Sequence[str] | str) -> list[Axis]:
    """The axes of the variables that a user named."""
    names = [names] if isinstance(names, str) else list(names)
    axes = {axis.name: axis for axis in free_axes(space)}
    for name in names:
        if name not in space.problem.variables:
            raise ReportError(f"There is no variable {name!r}.{suggestion(name, axes) or _among(axes)}")
        if name not in axes:
            raise ReportError(f"{name!r} is a constant.{_among(axes)}")
        if names.count(name) > 1:
            raise ReportError(f"{name!r} is named twice. Name each variable once.")
    return [axes[name] for name in names]


def _among(axes: dict[str, Axis]) -> str:
    return f" Choose from {', '.join(list(axes)[:30])}{', ...' if len(axes) > 30 else ''}."
