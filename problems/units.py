"""Units as labels for screens and reports. Nothing is converted."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from problems.errors import ProblemError, shorten, suggestion
from problems.expressions import Expression
from problems.expressions.data import Series
from problems.expressions.parser import Step

LONGEST = 30  # characters: a longer label would crowd out its column
LIKENESS = 0.75  # of two names, above which one is taken for a slip: one letter in four may differ
_ENTRY = re.compile(r"\[\d+\]$")
# Operations whose result has the unit of their first argument, and the unit that all their arguments share.
_OF_FIRST = ("negate", "index", "abs", "sum", "mean", "expected", "std", "quantile")
_OF_ALL = ("+", "-", "min", "max", "hypot", "list")


class Units(dict[str, str]):
    """By the name of a variable, a response or data, or by the text of a formula."""

    def of(self, what: str | Expression) -> str:
        """The unit of a name, an array's entry or a formula, or "" if it has none for certain."""
        if not self or str(what) in self:
            return self.get(str(what), "")
        if isinstance(what, Expression):
            return self._derived(what)
        with suppress(ProblemError):
            return self._named(what) or self._derived(Expression(what))
        return ""

    def label(self, what: str | Expression, text: str | None = None) -> str:
        """``mass [kg]``, with `text` in place of the name if it is given."""
        return labelled(str(what) if text is None else text, self.of(what))

    def after(self, what: str | Expression) -> str:
        """What follows a value: ``" kg"``, or nothing."""
        return f" {unit}" if (unit := self.of(what)) else ""

    def _named(self, name: str) -> str:
        return self.get(name, self.get(_ENTRY.sub("", name), ""))

    def _derived(self, formula: Expression) -> str:
        """A number may convert a unit, as in ``mass * 1000`` or ``T - 273.15``, so it leaves none."""
        stack: list[str] = []
        for k, (kind, what, count) in enumerate(formula.steps):
            if kind != "apply":
                name = what.name if isinstance(what, Series) else what
                stack.append(self._named(name) if isinstance(name, str) else "")
            elif what == "index" and (entry := _entry(*formula.steps[k - 2 : k])) in self:
                stack[-count:] = [self[entry]]
            else:
                kept = what in _OF_FIRST or (what in _OF_ALL and len(set(stack[-count:])) == 1)
                stack[-count:] = [stack[-count] if kept else ""]
        return stack[0]


def _entry(array: Step, index: Step) -> str:
    return f"{array.what}[{int(index.what)}]" if (array.kind, index.kind) == ("name", "number") else ""


def labelled(text: str, unit: str) -> str:
    return f"{text} [{unit}]" if unit else text


def check_unit(name: Any, given: Mapping[Any, Any], known: Collection[str], complete: bool) -> None:
    """Check one of a user's units. The `known` names are `complete` if no other response can come."""
    unit = given[name]
    if not isinstance(name, str) or not isinstance(unit, str):
        raise ProblemError(f"Give the unit of {name!r} as text, such as 'mm', not {shorten(repr(unit))}.")
    if len(unit) > LONGEST or "\n" in unit or "\t" in unit:
        raise ProblemError(f"The unit of {name!r} must be one line of at most {LONGEST} characters.")
    array = _ENTRY.sub("", name)
    is_variable_array = f"{array}[0]" in known  # whose entries are all known
    if name in known or (array in known and not is_variable_array):
        return
    unknown = f"A unit is given for {name!r}, which is no variable, response or data."
    if complete or is_variable_array:
        raise ProblemError(unknown + (suggestion(name, known) or " Correct the name, or remove it."))
    # The analysis may return a response of this name, unless it looks like a slip for one that has no unit.
    bare = {k.casefold(): k for k in known if k not in given and _ENTRY.sub("", k) not in given}
    for close in get_close_matches(name.casefold(), bare, 1, LIKENESS):
        raise ProblemError(
            f"{unknown} Did you mean {bare[close]!r}? If it is another response, give {bare[close]!r} a "
            "unit too, which may be ''."
        )
