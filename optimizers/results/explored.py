"""The error that `method="explore"` estimates as it goes, in words.

A proposal's note `ESTIMATE` holds ``errors`` (each response's RMSE over its standard deviation), the
number of ``analyses`` behind them, the share of the box that they have ``covered``, and the ``accuracy``
that was asked for, or None. ``few`` says that they are too few for the errors to be believed.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from optimizers.record.analysis import Analysis
from problems.errors import percent

ESTIMATE = "estimate"
MOST_NAMED = 6


def estimates(analyses: Sequence[Analysis]) -> list[dict[str, Any]]:
    """In the order in which they were made."""
    return [a.notes[ESTIMATE] for a in sorted(analyses, key=lambda a: a.number) if ESTIMATE in a.notes]


def largest_error(analysis: Analysis) -> float | None:
    """As it was estimated when this analysis was chosen."""
    return max(analysis.notes.get(ESTIMATE, {}).get("errors", {}).values(), default=None)


def exploration_remarks(analyses: Sequence[Analysis], method: str | None) -> Iterator[str]:
    """The latest estimate, if the study is being explored."""
    if method != "explore":
        return
    estimate = next(reversed(estimates(analyses)), None)
    if estimate is None:
        yield "The model's error is not estimated yet: that takes more analyses, and a response that varies."
        return
    errors = sorted(estimate["errors"].items(), key=lambda item: -item[1])
    named = ", ".join(f"{name} {percent(error)}" for name, error in errors[:MOST_NAMED])
    more = f", and {len(errors) - MOST_NAMED} smaller" if len(errors) > MOST_NAMED else ""
    yield (
        f"From {estimate['analyses']} analyses, the model's error over the box is estimated at this share of "
        f"the standard deviation: {named}{more}."
    )
    if estimate.get("few"):
        yield "With fewer than three analyses a variable, that estimate can be far too low."
    if estimate["covered"] < 0.995:
        yield f"That leaves out {percent(1 - estimate['covered'])} of the box, where analyses seem to fail."
    if estimate["accuracy"] and errors[0][1] > estimate["accuracy"]:
        yield f"The accuracy of {percent(estimate['accuracy'])} is not reached."
