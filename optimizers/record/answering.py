"""Which pending design a result that is told belongs to."""

from typing import Any

from optimizers.record.record import Record
from problems.errors import ProblemError
from problems.variables import Design


def answered_number(record: Record, x: Design, asked: Any) -> int | None:
    """The pending design that `x` answers: the one named, the same, or one that was rounded to it."""
    meant = x if asked is None else record.problem.design(asked, "The asked design", within_bounds=False)
    number = record.pending_number(meant) or record.pending.answered_by(meant)
    if number is None and asked is not None:
        raise ProblemError("The design given as `asked` is not pending. Give it as `ask` returned it, once.")
    if number and asked is None and record.find(x) is not None:
        # An old answer that is told again must not pass for that of a design beside it.
        proposed = record.pending[number].x
        return number if x in (proposed, record.as_told(proposed)) else None
    return number
