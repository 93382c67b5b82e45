"""How far a fit has come, for a caller that shows it. A model only divides its work into stages."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class _Span(NamedTuple):
    report: Callable[[float], None]
    start: float
    length: float


_span: ContextVar[_Span | None] = ContextVar("span", default=None)


@contextmanager
def watched(report: Callable[[float], None]) -> Iterator[None]:
    """Within this, `report` hears the share of the work that is done, which only rises, up to 1."""
    done = 0.0

    def rising(share: float) -> None:
        nonlocal done
        report(done := max(done, min(share, 1.0)))

    with _within(_Span(rising, 0.0, 1.0)):
        yield


@contextmanager
def stage(start: float, end: float) -> Iterator[None]:
    """What is done within this lies between those shares of the work in hand."""
    span = _span.get()
    with _within(span and _Span(span.report, span.start + start * span.length, (end - start) * span.length)):
        yield


def in_stages(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """The `work` on each item, as equal stages."""
    if _span.get() is None:
        return list(map(work, items))
    outcomes = []
    for k, item in enumerate(items):
        with stage(k / len(items), (k + 1) / len(items)):
            outcomes.append(work(item))
    return outcomes


@contextmanager
def _within(span: _Span | None) -> Iterator[None]:
    token = _span.set(span)
    try:
        yield
    finally:
        _span.reset(token)
    if span:
        span.report(span.start + span.length)
