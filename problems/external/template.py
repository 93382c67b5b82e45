"""Text with placeholders such as ``{{width}}``, ``{{2 * width}}`` and ``{{width:10.4f}}``."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from problems.errors import AnalysisError, ProblemError, shorten, suggestion
from problems.expressions import Expression
from problems.external.formats import Format
from problems.variables import Choice, Value, Variable, is_named

Delimiters = tuple[str, str]
BRACES = ("{{", "}}")

_OTHER_DELIMITERS = "If it is not meant as a placeholder, choose other delimiters, such as ['<<', '>>']."


@dataclass(frozen=True)
class Placeholder:
    """One formula and its format. `place` says where it stands, for messages."""

    expression: Expression
    format: Format
    place: str

    def value(self, x: Mapping[str, Any]) -> Value:
        names = self.expression.names
        for name in names:
            if name not in x:
                hint = suggestion(name, x) or f" The variables are: {shorten(', '.join(x), 200)}."
                raise ProblemError(f"{name!r} is no variable.{hint}")
        if name := self.expression.bare_name or "":
            return x[name]
        if any(isinstance(x[name], str) for name in names):
            raise ProblemError("A choice among names cannot be part of a formula. Write it alone.")
        value = self.expression(x)
        if not isinstance(value, float):
            raise ProblemError("This gives several numbers. Write one placeholder for each.")
        counts = bool(names) and all(isinstance(x[name], int) for name in names)
        rounds = self.expression.steps[-1].what in ("round", "floor", "ceil")
        return int(value) if (counts or rounds) and value.is_integer() and abs(value) < 1e15 else value

    def fill(self, x: Mapping[str, Any]) -> str:
        try:
            value = self.value(x)
        except ProblemError as error:
            raise ProblemError(f"{self.place}: {error}") from None
        if isinstance(value, float) and not math.isfinite(value):
            raise AnalysisError(f"{self.place}: the formula gives {value} at this design.")
        try:
            return self.format.write(value)
        except ProblemError as error:
            raise AnalysisError(f"{self.place}: {error}") from None

    def check(self, variables: Mapping[str, Variable]) -> None:
        """Raise ProblemError for what would go wrong at any design, or at a variable's own limits."""
        try:
            self.value({name: variable.decode(variable.upper) for name, variable in variables.items()})
            variable = variables.get(self.expression.bare_name or "")
            if isinstance(variable, Choice):
                for value in variable.values:
                    text = self.format.write(value)
                    if not is_named(variable) and not math.isclose(float(text), value, rel_tol=1e-11):
                        raise ProblemError(
                            f"The choice {value} would be written as {text}. Give more digits."
                        )
            elif variable is not None:
                self.format.write(variable.lower)
                self.format.write(variable.upper)
        except ProblemError as error:
            raise ProblemError(f"{self.place}: {error}") from None


class Template:
    """Parsed text. `source` names it in messages. Everything outside the placeholders is kept as it is."""

    def __init__(self, text: str, source: str, delimiters: Delimiters = BRACES) -> None:
        self.text = text
        self.parts = list(_parse(text, source, delimiters))
        self.placeholders = [part for part in self.parts if isinstance(part, Placeholder)]

    def fill(self, x: Mapping[str, Any]) -> str:
        return "".join(part if isinstance(part, str) else part.fill(x) for part in self.parts)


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
            placeholder = Placeholder(Expression(formula), Format.parse(spec.strip()), place)
        except ProblemError as error:
            raise ProblemError(f"{place}: {error} {_OTHER_DELIMITERS}") from None
        yield from (literal, placeholder)
    yield text[position:]
