"""The free variables, as axes of a picture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import Locator, LogLocator, MaxNLocator

from optimizers.adaptive.space import DesignSpace
from problems.errors import suggestion
from problems.expressions.operations import Array
from problems.variables import Choice, Integer, Variable, is_named
from voropt.report.errors import ReportError
from voropt.report.text import tick


@dataclass(frozen=True)
class Axis:
    """A variable's codes from `lower` to `upper`, spaced as the search spaces them.

    `column` is its place among all the variables, and `place` among the free ones.
    """

    name: str
    variable: Variable
    column: int
    place: int
    lower: float
    upper: float
    logarithmic: bool

    def code(self, u: Array) -> Array:
        if self.logarithmic:
            return self.lower * (self.upper / self.lower) ** u
        return self.lower + u * (self.upper - self.lower)

    def unit(self, code: Array) -> Array:
        if self.logarithmic:
            return np.log(code / self.lower) / np.log(self.upper / self.lower)
        return (code - self.lower) / (self.upper - self.lower)

    def levels(self, most: int) -> Array | None:
        """The codes that the variable allows, unless there are more than `most`."""
        variable = self.variable
        if isinstance(variable, Choice) and variable.ordered:
            return np.array(variable.values, float) if len(variable.values) <= most else None
        if is_named(variable) or (isinstance(variable, Integer) and variable.upper - variable.lower < most):
            return np.arange(variable.lower, variable.upper + 1.0)
        return None

    def ticks(self, most: int) -> tuple[Array, list[str]]:
        """Round codes within the bounds, and their labels."""
        if (levels := self.levels(most)) is not None:
            levels = levels[:: -(-len(levels) // (3 * most))]
            return levels, [str(self.variable.decode(code)) for code in levels]
        locators: list[Locator] = [
            MaxNLocator(most, steps=[1, 2, 5, 10], integer=isinstance(self.variable, Integer))
        ]
        if self.logarithmic:
            locators = [LogLocator(subs=subs, numticks=999) for subs in ((1, 2, 5), (1, 3), (1,))]
        for locator in locators:
            codes = np.asarray(locator.tick_values(self.lower, self.upper))
            codes = codes[np.abs(self.unit(codes) - 0.5) <= 0.5 + 1e-9]
            if len(codes) <= most + 1:
                break
        codes = codes[:: max(1, -(-len(codes) // (most + 1)))]
        return codes, [tick(code) for code in codes]


def free_axes(space: DesignSpace) -> list[Axis]:
    names, box = list(space.problem.variables), space.box
    return [
        Axis(
            names[i], variable, int(i), k, float(box.lower[k]), float(box.upper[k]), bool(box.logarithmic[k])
        )
        for k, (i, variable) in enumerate(zip(space.free, space.variables, strict=True))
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
