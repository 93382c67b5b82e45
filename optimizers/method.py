"""What a method is: something that reads the record and proposes the next design."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Protocol, TypeVar

from optimizers.findings import Finding, as_finding, in_words
from optimizers.record.analysis import Proposal
from optimizers.record.plans import Plan
from optimizers.record.record import Record
from problems.errors import ProblemError, suggestion
from problems.problem import Problem
from problems.variables import Design

Options = TypeVar("Options")


@dataclass(init=False)
class Stop:
    """The method has nothing more to propose. Its findings say why, and what to try if that is bad.

    It is made from a finding, a list of them, or plain text. `converged` is true only if the method has
    checked that the best design is a local optimum.
    """

    findings: tuple[Finding, ...]
    converged: bool

    def __init__(self, message: Finding | str | list[Finding], converged: bool = False) -> None:
        self.findings = tuple(message) if isinstance(message, list) else (as_finding(message),)
        self.converged = converged

    @property
    def message(self) -> str:
        return in_words(self.findings)


@dataclass(frozen=True)
class Context:
    """All that a method is built from. `budget` is None when the caller sets no limit."""

    problem: Problem
    record: Record
    seed: int = 0
    x0: Design | None = None
    budget: int | None = None
    surrogate: Any = None
    options: Mapping[str, Any] = field(default_factory=dict)
    plan: Plan | None = None  # the designs, if they are settled beforehand
    near: tuple[Design, float] | None = None  # an analysed design, and how near it the optimum should lie

    def read_options(self, kind: type[Options], method: str) -> Options:
        """Fill the dataclass `kind` from the user's options, refusing unknown names and wrong types."""
        from pydantic import TypeAdapter, ValidationError

        names = [option.name for option in fields(kind)]  # type: ignore[arg-type]
        for name in self.options:
            if name not in names:
                raise ProblemError(
                    f"Method {method!r} has no option {name!r}.{suggestion(name, names)} "
                    f"Its options are: {', '.join(names) or 'none'}."
                )
        try:
            return TypeAdapter(kind).validate_python(dict(self.options)) if self.options else kind()
        except ValidationError as error:
            first = error.errors()[0]
            place = f"Option {first['loc'][0]!r}" if first["loc"] else "The options"
            raise ProblemError(f"{place} of method {method!r}: {first['msg']}.") from None


class Method(Protocol):
    """Built from a `Context`; building raises ProblemError if the problem does not suit it.

    A method may also have ``close()``, which the study calls when it ends, and ``convergence()``, a `Stop`
    that says what it has verified of the best design so far.
    """

    def propose(self) -> Proposal | Stop | None:
        """A design that the record has not taken, a `Stop`, or None to wait for pending designs."""


class Searching(Method, Protocol):
    """A method that can say what it has verified."""

    def convergence(self) -> Stop | None: ...
