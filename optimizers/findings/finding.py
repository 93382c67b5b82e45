"""A finding, its words, and its form as JSON."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from typing import Any, Self

from optimizers.findings.costed import COSTED
from optimizers.findings.estimates import ESTIMATES
from optimizers.findings.remarks import REMARKS
from optimizers.findings.stops import STOPS
from optimizers.findings.thrift import THRIFT
from optimizers.findings.wording import Weight, Wording, fill

KINDS = STOPS | REMARKS | ESTIMATES | COSTED | THRIFT


@dataclass(init=False, unsafe_hash=True)
class Finding:
    """Something to tell the user, made as in ``Finding("budget-used", budget=40)``.

    Attributes
    ----------
    kind : a stable word. Test this, and never the text, whose wording may change.
    figures : the numbers and names that it is about, as plain data.
    text : the statement and any remedy, in whole sentences.
    weight : "stop" for why the run stopped, or else "note", "caveat" or "warning".
    """

    kind: str
    figures: dict[str, Any] = field(hash=False)

    def __init__(self, kind: str, /, **figures: Any) -> None:
        self.kind = kind
        self.figures = json.loads(json.dumps(figures, default=lambda numpy_value: numpy_value.tolist()))
        self._advises_budget = True
        self._stored: tuple[Weight, str] | None = None  # the weight and text of one that has no wording here

    @property
    def weight(self) -> Weight:
        return self._wording.weight

    @property
    def statement(self) -> str:
        return fill(self._wording.statement, self.figures)

    @property
    def remedy(self) -> str:
        wording = self._wording
        return fill((self._advises_budget and wording.budget) or wording.remedy, self.figures)

    @property
    def plain(self) -> str:
        """The text without the label of a warning, for a place that has its own."""
        return f"{self.statement} {self.remedy}".strip()

    @property
    def text(self) -> str:
        return f"Warning: {self.plain}" if self.weight == Weight.WARNING and not self._stored else self.plain

    @property
    def is_only_text(self) -> bool:
        """Whether its kind tells nothing, as when a user's method or another release made it."""
        return self.kind == "message" or self._stored is not None

    def amid_failures(self) -> Self:
        """The same finding, but with no advice to raise the budget."""
        quiet = copy(self)
        quiet._advises_budget = False
        return quiet

    def to_dict(self) -> dict[str, Any]:
        """As data for strict JSON: what is not finite is None."""
        figures = json.loads(json.dumps(self.figures), parse_constant=lambda _: None)
        return {"kind": self.kind, "weight": self.weight.value, "text": self.text, "figures": figures}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """If another release wrote a kind or figures that this one cannot word, the stored text stands."""
        finding = cls(data["kind"], **data["figures"])
        with suppress(LookupError, TypeError, ValueError, AttributeError):
            if finding.text:
                return finding
        weight = next((known for known in Weight if known == data["weight"]), Weight.WARNING)
        finding._stored = weight, str(data["text"])
        return finding

    def __str__(self) -> str:
        return self.text

    @property
    def _wording(self) -> Wording:
        if self._stored is None:
            return KINDS[self.kind]
        weight, text = self._stored
        return Wording(weight, lambda **_: text)


def as_finding(said: Finding | str) -> Finding:
    """Plain text, such as a user's own method gives, has the generic kind "message"."""
    return said if isinstance(said, Finding) else Finding("message", text=str(said))


def in_words(findings: Iterable[Finding]) -> str:
    return " ".join(filter(None, (finding.text for finding in findings)))
