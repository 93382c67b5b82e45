"""From a formula's text to a postfix programme of whitelisted steps.

Python's own parser is not used: engineers call things ``yield`` and ``lambda``, write ``^`` for a
power, and add up thousands of terms, and it takes none of these.
"""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

from problems.errors import ProblemError, shorten, suggestion
from problems.expressions.operations import FUNCTIONS, STATISTICS

MAX_LENGTH = 200_000  # characters: room for a sum over 10,000 variables
MAX_NESTING = 50  # each level takes several frames of Python's stack
RAREST = 1e-7  # the least chance that analyses can show: over five standard deviations out

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)(?:[eEdD][-+]?[0-9]+)?)
      | (?P<name>[^\W\d][\w\u0300-\u036f]*|`[^`]+`)
      | (?P<symbol>\*\*|[<>=!]=|\S)""",
    re.VERBOSE,
)
_SPELLINGS = {"^": "**", "\u2212": "-", "\u00d7": "*", "\u00b7": "*"}
_RELATIONS = {"<=": "<=", "<": "<", "\u2264": "<=", ">=": ">=", ">": ">", "\u2265": ">=", "==": "=="}
_NO_OPERATOR = "Put an operator such as * between terms, and leave units out."
_IN_CONSTRAINT = "A comparison belongs in a constraint, outside any brackets, or in chance(...)."
_REMEDIES = {
    "=": "Write <=, >= or ==.",
    "!=": "Write <=, >= or ==.",
    ",": "Write decimals with a point, and give each constraint on its own.",
    "and": "Give each constraint on its own.",
    "%": "Write a percentage as a fraction.",
    ".": "Put a name that holds dots or spaces in `backticks`.",
} | dict.fromkeys(_RELATIONS, _IN_CONSTRAINT)


class Step(NamedTuple):
    """Push a ``number`` or a ``name``, or ``apply`` an operation to the last `arguments` values."""

    kind: str
    what: Any  # a name, an operation, a float or a `Series`
    arguments: int = 0

    @property
    def is_statistic(self) -> bool:
        return self.kind == "apply" and self.what in STATISTICS


def parse(text: str) -> tuple[Step, ...]:
    """Parse one formula, or raise ProblemError naming the place and the remedy."""
    parser = _Parser(text)
    parser.sum()
    if parser.next:
        parser.refuse()
    return tuple(parser.steps)


def split_comparisons(text: str) -> list[tuple[str, str, str]]:
    """Split ``a <= b <= c`` into (left, relation, right) triples."""
    parser = _Parser(text)
    sides: list[str] = []
    relations: list[str] = []
    while True:
        start = parser.offset
        parser.sum()
        sides.append(text[start : parser.offset].strip())
        if not parser.next:
            return list(zip(sides, relations, sides[1:], strict=False))
        if parser.next not in _RELATIONS:
            parser.refuse()
        relations.append(_RELATIONS[parser.take()])


class _Parser:
    """Recursive descent, with Python's precedence. Each rule appends its steps to `steps`."""

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise ProblemError(f"A formula must be text, such as 'stress <= 250', not {text!r}.")
        if len(text) > MAX_LENGTH:
            raise ProblemError(f"A formula may have {MAX_LENGTH:,} characters. Compute it in the analysis.")
        self.text = text
        self.tokens = list(_TOKEN.finditer(text))[::-1]
        self.steps: list[Step] = []
        self.depth = 0

    @property
    def next(self) -> str:
        word = self.tokens[-1].group() if self.tokens else ""
        return _SPELLINGS.get(word, word)

    @property
    def offset(self) -> int:
        return self.tokens[-1].start() if self.tokens else len(self.text)

    def take(self, expected: str | None = None) -> str:
        word = self.next
        if expected not in (None, word):
            self.refuse(f"Expected {expected!r}.")
        self.tokens.pop()
        return word

    def fail(self, message: str) -> NoReturn:
        raise ProblemError(f"In {shorten(self.text)!r}: {message}")

    def refuse(self, remedy: str = _NO_OPERATOR) -> NoReturn:
        if not self.next:
            self.fail(f"the formula ends too soon. {remedy}")
        place = f"{shorten(self.next)!r} at character {self.offset + 1}"
        self.fail(f"unexpected {place}. {_REMEDIES.get(self.next, remedy)}")

    def sum(self) -> None:
        self.joined({"+": "+", "-": "-"}, self.product)

    def product(self) -> None:
        self.joined({"*": "*", "/": "/"}, self.power)

    def power(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"more than {MAX_NESTING} levels of nesting. Compute part of it in the analysis.")
        if self.next in ("+", "-"):
            sign = self.take()
            self.power()
            if sign == "-":
                self.steps.append(Step("apply", "negate", 1))
        else:
            self.term()
            if self.next == "[":
                self.index()
            if self.next == "**":
                self.take()
                self.power()
                self.steps.append(Step("apply", "**", 2))
        self.depth -= 1

    def term(self) -> None:
        kind = self.tokens[-1].lastgroup if self.tokens else None
        if kind == "number":
            self.number()
        elif kind == "name":
            name = self.take().strip("`")
            if self.next == "(":
                self.call(name)
            else:
                self.steps.append(Step("name", name))
        elif self.next == "(":
            self.take()
            self.sum()
            self.take(")")
        elif self.next == "[":
            self.steps.append(Step("apply", "list", self.arguments("]")))
        else:
            self.refuse("Expected a number, a name or a bracket.")

    def number(self) -> None:
        word = self.take()
        value = float(word.replace("_", "").lower().replace("d", "e"))
        if not math.isfinite(value):
            self.fail(f"{shorten(word)} is too large a number. Use other units.")
        self.steps.append(Step("number", value))

    def index(self) -> None:
        self.take()
        sign = self.take() if self.next == "-" else ""
        if not re.fullmatch("[0-9]{1,9}", self.next):
            self.refuse("An index is a whole number, counted from 0.")
        self.steps += [Step("number", float(sign + self.take())), Step("apply", "index", 2)]
        self.take("]")

    def call(self, name: str) -> None:
        if name in STATISTICS:
            self.statistic(name)
            return
        if name not in FUNCTIONS:
            known = FUNCTIONS | STATISTICS
            hint = suggestion(name, known)
            self.fail(f"there is no function {name!r}.{hint} The functions are {', '.join(known)}.")
        count, arity = self.arguments(")"), FUNCTIONS[name].arity
        if arity not in (None, count):
            self.fail(f"{name} takes {arity} argument{'' if arity == 1 else 's'}, not {count}.")
        self.steps.append(Step("apply", name, count))

    def statistic(self, name: str) -> None:
        start = len(self.steps)
        self.take()
        if name == "chance":
            self.joined({"or": "max"}, lambda: self.joined({"and": "min"}, self.event))
        else:
            self.sum()
        if any(step.is_statistic for step in self.steps[start:]):
            self.fail("one statistic stands inside another. Combine them outside: expected(a) + 3 * std(a).")
        if name == "quantile":
            self.level()
        self.take(")")
        self.steps.append(Step("apply", name, 1 + (name == "quantile")))

    def level(self) -> None:
        start = len(self.steps)
        if self.next == ",":
            self.take()
            self.sum()
        level = [step.what for step in self.steps[start:]]
        if len(level) != 1 or isinstance(level[0], str) or not RAREST <= level[0] <= 1 - RAREST:
            self.fail(f"give quantile a number from {RAREST:g} to 1 - {RAREST:g}, as in quantile(sag, 0.99).")

    def joined(self, operations: dict[str, str], part: Callable[[], None]) -> None:
        """Parts with operators between them, from left to right. `operations` says what each applies."""
        part()
        while self.next in operations:
            operation = operations[self.take()]
            part()
            self.steps.append(Step("apply", operation, 2))

    def event(self) -> None:
        """A comparison or a chain of them, as a margin that is positive where they all hold."""
        left, links = self.side(), 0
        while relation := _RELATIONS.get(self.next):
            if relation == "==":
                self.fail("the chance of an exact value is 0. Compare with < or >.")
            self.take()
            right, links = self.side(), links + 1
            self.steps += [*left, *right] if relation[0] == ">" else [*right, *left]
            self.steps.append(Step("apply", "reaches" if "=" in relation else "-", 2))
            self.steps += [Step("apply", "min", 2)] * (links > 1)
            left = right
        if not links:
            self.fail("chance takes a comparison, as in chance(stress > 250).")

    def side(self) -> list[Step]:
        start = len(self.steps)
        self.sum()
        side, self.steps[start:] = self.steps[start:], []
        return side

    def arguments(self, closing: str) -> int:
        count = 0
        while count == 0 or self.next == ",":
            self.take()
            self.sum()
            count += 1
        self.take(closing)
        return count
