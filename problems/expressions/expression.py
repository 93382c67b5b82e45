"""A parsed formula and its evaluation."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from problems.array_variables import entries_among
from problems.arrays import Array, real_array
from problems.errors import ProblemError, shorten
from problems.expressions.data import Data, Series
from problems.expressions.operations import CONSTANTS, OPERATIONS, Operation
from problems.expressions.parser import MAX_LENGTH, Step, parse

T = TypeVar("T")
Derived = Mapping[str, "Expression"]  # formulas by their names
_KEEP_WHOLE = ("+", "-", "*", "negate", "list", "index", "abs", "min", "max", "sum")


class Expression:
    """A formula such as ``"sqrt(a^2 + b^2) / max(stress)"``.

    `names` lists the variables and responses that it uses, in order of appearance, and `constants`
    the named numbers. A result outside a function's domain is NaN, not an error.
    """

    def __init__(self, text: str, steps: Iterable[Step] | None = None) -> None:
        """With `steps`, the text is not parsed, and only names the formula in messages."""
        self.steps = parse(text) if steps is None else tuple(steps)
        self.text = text.strip()
        self._used = tuple(dict.fromkeys(str(step.what) for step in self.steps if step.kind == "name"))
        self.names = tuple(name for name in self._used if name not in CONSTANTS)
        self.constants = tuple(name for name in self._used if name in CONSTANTS)
        self.written_names = self.names  # `over` may replace an array's name by those of its entries

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def __str__(self) -> str:
        return self.text

    @property
    def bare_name(self) -> str | None:
        """The name that the formula consists of, if it is no more than that."""
        return self.names[0] if len(self.steps) == 1 and self.names else None

    @property
    def data_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(step.what.name for step in self.steps if isinstance(step.what, Series)))

    @property
    def has_statistics(self) -> bool:
        return any(step.is_statistic for step in self.steps)

    def over(
        self, variables: Collection[str], data: Data | None = None, derived: Derived | None = None
    ) -> "Expression":
        """The formula in terms of these scalar variables, with `data` and `derived` in place of their names.

        If they hold ``t[0]``, ``t[1]``, ... and no ``t``, then ``t[1]`` is that one and ``t`` their list.
        """
        steps: list[Step] = []
        position, derived = 0, derived or {}
        while position < len(self.steps):
            step, position = self.steps[position], position + 1
            name = str(step.what)
            if step.kind != "name" or name in variables:
                steps.append(step)
                continue
            if data and name in data:
                steps.append(Step("number", Series(name, data[name])))
                continue
            if name in derived:
                steps += derived[name].steps
                if len(steps) > MAX_LENGTH:  # each level of names can double it
                    raise self._error("it is too long once written out. Compute part of it in the analysis.")
                continue
            entries, following = entries_among(name, variables), self.steps[position : position + 2]
            indexed = [s.kind for s in following] == ["number", "apply"] and following[1].what == "index"
            index = int(following[0].what) if indexed else 0
            entry = f"{name}[{index + len(entries) * (index < 0)}]"
            if indexed and entry in variables:
                steps.append(Step("name", entry))
                position += 2
            elif entries and indexed:
                raise self._error(f"{name!r} has the entries 0 to {len(entries) - 1}, and no {index}.")
            elif entries:
                steps += [*(Step("name", entry) for entry in entries), Step("apply", "list", len(entries))]
            else:
                steps.append(step)
        bound = Expression(self.text, steps)
        inner = (derived[name].written_names if name in derived else [name] for name in self.written_names)
        bound.written_names = tuple(dict.fromkeys(name for names in inner for name in names))
        if derived and bound.has_statistics:
            bound._refuse_nested_statistics()
        return bound

    def _refuse_nested_statistics(self) -> None:
        """The parser does so too, but cannot see into a derived value."""
        stack: list[bool] = []
        for step in self.steps:
            inside = any(stack[(first := len(stack) - step.arguments) :])
            if inside and step.is_statistic:
                raise self._error("one statistic stands inside another. Combine them outside.")
            stack[first:] = [inside or step.is_statistic]

    def is_whole(self, whole: Collection[str]) -> bool:
        """Whether it always gives a whole number, if the names in `whole` do."""
        stack: list[bool] = []
        for kind, what, count in self.steps:
            if not isinstance(what, str):
                stack.append(not np.any(np.array(what) % 1))
            elif kind == "name":
                stack.append(what in whole)
            else:
                kept = what in _KEEP_WHOLE and all(stack[-count:])
                stack[-count:] = [kept or what in ("floor", "ceil", "round")]
        return stack[0]

    def __call__(self, values: Mapping[str, Any]) -> float | Array:
        """Evaluate at one design, whose values are numbers or 1-D arrays."""
        arrays = {name: real_array(values[name]).reshape(1, -1) for name in self._used if name in values}
        result = self.evaluate(arrays)[0]
        return float(result[0]) if len(result) == 1 else result

    def evaluate(self, values: Mapping[str, Array]) -> Array:
        """Evaluate on values of shape (designs, entries). A constant formula gives one row."""
        return self._run(values, lambda _, value: value, lambda operation, given: operation.value(*given))

    def linearize(
        self, values: Mapping[str, Array], tangents: Mapping[str, Array], variables: int
    ) -> tuple[Array, Array]:
        """Value (entries,) and Jacobian (entries, variables) at one design, by the chain rule.

        `values` have shape (1, entries), and `tangents` (entries, variables).
        """

        def load(name: str, value: Array) -> tuple[Array, Array]:
            return value, tangents[name] if name in tangents else np.zeros((value.shape[1], variables))

        def apply(operation: Operation, given: list[tuple[Array, Array]]) -> tuple[Array, Array]:
            arguments, inner = zip(*given, strict=True)
            return operation.value(*arguments), operation.tangent(arguments, inner)

        value, tangent = self._run(values, load, apply)
        return value[0], tangent

    def _run(
        self, values: Mapping[str, Array], load: Callable[[str, Array], T], apply: Callable[..., T]
    ) -> T:
        """The stack machine. `load(name, value)` gives an item, and `apply(operation, items)` another."""
        stack: list[T] = []
        with np.errstate(all="ignore"):
            for kind, what, count in self.steps:
                if not isinstance(what, str):
                    stack.append(load("", np.array(what, ndmin=2)))
                elif kind == "name":
                    stack.append(load(what, self._look_up(what, values)))
                else:
                    try:
                        stack[-count:] = [apply(OPERATIONS[what], stack[-count:])]
                    except IndexError:
                        raise self._error("an index is past the end of its array. Count from 0.") from None
                    except ValueError:
                        given: list[Any] = [v[0] if isinstance(v, tuple) else v for v in stack[-count:]]
                        lengths = " and ".join(str(value.shape[-1]) for value in given)
                        raise self._error(
                            f"arrays of different lengths are combined: {lengths}. Make them equal."
                        ) from None
        return stack[0]

    def _look_up(self, name: str, values: Mapping[str, Array]) -> Array:
        if name in values:
            return values[name]
        if name in CONSTANTS:
            return np.full((1, 1), CONSTANTS[name])
        raise self._error(f"{name!r} has no value.")

    def _error(self, message: str) -> ProblemError:
        return ProblemError(f"In {shorten(self.text)!r}: {message}")
