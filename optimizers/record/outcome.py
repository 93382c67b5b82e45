"""What an attempt at an analysis gave, before it has a place in the record."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from problems.errors import AnalysisError
from problems.problem import Problem
from problems.responses import Gradients, PrintedResponses, Responses, read_responses

MAX_TEXT = 8000  # characters kept of a reason or a traceback


@dataclass(frozen=True)
class Outcome:
    """What an attempt gave. The fields are those of `Analysis`."""

    responses: Responses = field(default_factory=dict)
    gradients: Gradients = field(default_factory=dict)
    failure: str | None = None
    traceback: str | None = None
    seconds: float | None = None
    folder: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class OfStage(Outcome):
    """What an attempt at one stage gave."""

    stage: str = ""


def read_outcome(problem: Problem, output: Any) -> Outcome:
    """Read what an analysis returned. A response that is used and not finite makes it a failure.

    The other values are then kept.
    """
    printed = output.units if isinstance(output, PrintedResponses) else {}
    units = {name: unit for name, unit in printed.items() if unit or name in problem.responses}
    try:
        responses, gradients = read_responses(problem, output)
        return Outcome(responses, gradients, units={n: unit for n, unit in units.items() if n in responses})
    except AnalysisError as error:
        outcome = failed(str(error))
    with suppress(AnalysisError):
        outcome = replace(outcome, responses=read_responses(problem.known_part(), output)[0])
    return outcome


def failed(reason: str, trace: str | None = None) -> Outcome:
    return Outcome(failure=_clip(reason) or "No reason was given.", traceback=trace and _clip(trace))


def cause_of(reason: str) -> str:
    """The head of a failure's reason, such as an exception's class. The journal keeps no other mark of it."""
    reason = reason.partition(" failed. ")[2] or reason if reason.startswith("Stage ") else reason
    return reason.partition(":")[0].partition(",")[0]


def _clip(text: str) -> str:
    text = text.encode(errors="backslashreplace").decode().strip()  # undecodable bytes cannot be printed
    half = MAX_TEXT // 2
    return text if len(text) <= MAX_TEXT else f"{text[:half]}\n...\n{text[-half:]}"
