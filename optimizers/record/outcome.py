"""What an attempt at an analysis gave, before it has a place in the record."""

from dataclasses import dataclass, field
from typing import Any

from problems.errors import AnalysisError
from problems.problem import Problem
from problems.responses import Gradients, Responses, read_responses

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


def read_outcome(problem: Problem, output: Any) -> Outcome:
    """Read what an analysis returned. A response that is used and not finite makes it a failure."""
    try:
        return Outcome(*read_responses(problem, output))
    except AnalysisError as error:
        return failed(str(error))


def failed(reason: str, trace: str | None = None) -> Outcome:
    return Outcome(failure=_clip(reason) or "No reason was given.", traceback=trace and _clip(trace))


def _clip(text: str) -> str:
    text = text.encode(errors="backslashreplace").decode().strip()  # undecodable bytes cannot be printed
    half = MAX_TEXT // 2
    return text if len(text) <= MAX_TEXT else f"{text[:half]}\n...\n{text[-half:]}"
