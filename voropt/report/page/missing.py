"""A part of a page that cannot be given, and the reason that stands in its place."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from optimizers.findings import Finding
from voropt.report.errors import ReportError

T = TypeVar("T")


@dataclass(frozen=True)
class Missing:
    """Stands in for what the record cannot give."""

    reason: Finding | str

    def __bool__(self) -> bool:
        return False


def attempt(make: Callable[..., T], *given: Any) -> T | Missing:
    """``make(*given)``, or why there is none. A missing argument passes its reason on."""
    if missing := [argument for argument in given if isinstance(argument, Missing)]:
        return missing[0]
    try:
        return make(*given)
    except ReportError as error:
        return Missing(error.args[0])
