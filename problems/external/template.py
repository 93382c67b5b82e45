"""Text with placeholders such as ``{{width}}``, ``{{2 * width}}``, ``{{t[3]}}`` and ``{{width:10.4f}}``."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from problems.errors import AnalysisError, ProblemError, about, shorten, suggestion
from problems.expressions import Expression
from problems.expressions.expression import Derived
from problems.external.formats import Format
from problems.variables import Choice, Real, Value, Variable, is_named, step_of

Delimiters = tuple[str, str]
BRACES = ("{{", "}}")
SEPARATORS = {",": ", ", "/": "\n"}  # the last character of a format; the second is Fortran's new line

_OTHER_DELIMITERS = "If it is not meant as a placeholder, choose other delimiters, such as ['<<', '>>']."


@dataclass(frozen=True)
class Placeholder:
    """One formula and its format. `place` says where it stands, for messages.

    A formula that gives several numbers, as an array variable does, writes them with `separator` between.
    """

    expression: Expression
    format: Format
    place: str
    separator: str = " "

    def over(self, variables: Collection[str]) -> "Placeholder":
        """The placeholder in terms of these scalar variables. See `Expression.over`."""
        if all(name in variables for name in self.expression.names):
            return self
        return replace(self, expression=self.expression.over(variables))

    @property
    def written_alone(self) -> tuple[str, ...]:
        """The variables whose own values it writes: one, an array's entries, or none in a formula."""
        *first, last = self.expression.steps
        plain = all(step.what in self.expression.names for step in first)
        listed = last.what == "list" and last.arguments == len(first) and plain
        return self.expression.names if self.expression.bare_name or listed else ()

    def values(self, x: Mapping[str, Any]) -> list[Value]:
        names = self.expression.names
        if self.expression.has_statistics:
            raise ProblemError("The analysis gets actual values, so a statistic has no place in a template.")
        for name in names:
            if name not in x:
                hint = suggestion(name, x) or f" The variables are: {shorten(', '.join(x), 200)}."
                raise ProblemError(f"{name!r} is no variable.{hint}")
        if self.written_alone:
            return [x[str(step.what)] for step in self.expression.steps if step.kind == "name"]
        if any(isinstance(x[name], str) for name in names):
            raise ProblemError("A choice among names cannot be part of a formula. Write it alone.")
        counts = bool(names) and all(isinstance(x[name], int) for name in names)
        rounds = self.expression.steps[-1].what in ("round", "floor", "ceil")
        return [
            int(value) if (counts or rounds) and value.is_integer() and abs(value) < 1e15 else value
            for value in np.atleast_1d(self.expression(x)).tolist()
        ]

    def fill(self, x: Mapping[str, Any]) -> str:
        return self.separator.join(self.texts(x))

    def texts(self, x: Mapping[str, Any]) -> list[str]:
        with about(self.place):
            values = self.over(x).values(x)
        for value in values:
            if isinstance(value, float) and not math.isfinite(value):
                raise AnalysisError(f"{self.place}: the formula gives {value} at this design.")
        try:
            return [self.format.write(value) for value in values]
        except ProblemError as error:
            raise AnalysisError(f"{self.place}: {error}") from None

    def check(self, variables: Mapping[str, Variable], fed: Collection[str] = ()) -> None:
        """Raise ProblemError for what would go wrong at any design, or at a variable's own limits.

        Nothing is known yet of the other stages' outputs that it is `fed`, not even their lengths.
        """
        with about(self.place):
            own = self.over(variables)
            if not own.expression.has_statistics and any(name in fed for name in own.expression.names):
                return
            own.values({name: variable.decode(variable.upper) for name, variable in variables.items()})
            for name in own.written_alone:
                self._check_range(variables[name])

    def _check_range(self, variable: Variable) -> None:
        step = step_of(variable) * isinstance(variable, Real)
        ends = (variable.lower, variable.lower + step, variable.upper - step, variable.upper)
        for value in getattr(variable, "levels", variable.values) if isinstance(variable, Choice) else ends:
            text = self.format.write(value)
            listed = isinstance(variable, Choice) and not is_named(variable)
            if (listed or step) and not math.isclose(float(text), value, rel_tol=1e-11):
                kind = "choice" if listed else "value"
                raise ProblemError(f"The {kind} {value:.12g} would be written as {text}. Give more digits.")


class Template:
    """Parsed text. `source` names it in messages. Everything outside the placeholders is kept as it is."""

    def __init__(self, text: str, source: str, delimiters: Delimiters = BRACES) -> None:
        self.text = text
        self.parts = list(_parse(text, source, delimiters))

    @property
    def placeholders(self) -> list[Placeholder]:
        return [part for part in self.parts if isinstance(part, Placeholder)]

    def define(self, derived: Derived) -> None:
        """Write these formulas out in the placeholders that name them."""
        for index, part in enumerate(self.parts):
            if isinstance(part, Placeholder):
                self.parts[index] = replace(part, expression=part.expression.over((), None, derived))

    def fill(self, x: Mapping[str, Any]) -> str:
        return "".join(part if isinstance(part, str) else part.fill(x) for part in self.parts)

    def words(self, x: Mapping[str, Any]) -> list[str]:
        """As a command's arguments: one, or one for each entry if the text is no more than an array."""
        only, *others = [part for part in self.parts if part != ""] or [""]
        if isinstance(only, Placeholder) and not others and only.separator == " ":
            return only.texts(x)
        return [self.fill(x)]


def _parse(text: str, source: str, delimiters: Delimiters) -> Iterator[str | Placeholder]:
    opening, closing = map(re.escape, delimiters)
    # In {{{x}}}, the outer braces are the text's own.
    innermost = f"(?!{re.escape(delimiters[0][-1])})"
    pattern = re.compile(rf"{opening}{innermost}(?:([^\r\n]{{0,2000}}?){closing})?")
    position, line, several_lines = 0, 1, "\n" in text
    for found in pattern.finditer(text):
        literal = text[position : found.start()]
        position, line = found.end(), line + literal.count("\n")
        place = f"{source}{f', line {line}' if several_lines else ''}, {shorten(found[0], 60)}"
        if found[1] is None:
            raise ProblemError(
                f"{place}: it is not closed by {delimiters[1]} on its line. {_OTHER_DELIMITERS}"
            )
        formula, colon, spec = found[1].rpartition(":")
        if not colon or "`" in spec:
            formula, spec = found[1], ""
        try:
            separator = SEPARATORS.get(spec.strip()[-1:])
            layout = Format.parse(spec.strip()[: -1 if separator else None])
            placeholder = Placeholder(Expression(formula), layout, place, separator or " ")
        except ProblemError as error:
            raise ProblemError(f"{place}: {error} {_OTHER_DELIMITERS}") from None
        yield from (literal, placeholder)
    yield text[position:]
