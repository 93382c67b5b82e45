"""The error that `method="explore"` estimates as it goes.

A proposal's note `ESTIMATE` holds ``errors`` (each response's RMSE over its standard deviation), the
number of ``analyses`` behind them, the share of the box that they have ``covered``, and the ``accuracy``
that was asked for, or None. ``few`` says that they are too few for the errors to be believed, and
``owed`` how many more trials would test them.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from optimizers.findings import Finding
from optimizers.record.analysis import Analysis

ESTIMATE = "estimate"


def estimates(analyses: Sequence[Analysis]) -> list[dict[str, Any]]:
    """In the order in which they were made, since any analysis was last withdrawn or corrected."""
    revised = max((analysis.revised for analysis in analyses), default=0)
    later = sorted((a for a in analyses if a.number > revised), key=lambda a: a.number)
    return [analysis.notes[ESTIMATE] for analysis in later if ESTIMATE in analysis.notes]


def largest_error(analysis: Analysis) -> float | None:
    """As it was estimated when this analysis was chosen."""
    return max(analysis.notes.get(ESTIMATE, {}).get("errors", {}).values(), default=None)


def exploration_remarks(
    analyses: Sequence[Analysis], method: str | None, ending: Sequence[Finding]
) -> Iterator[Finding]:
    """The latest estimate, if the study is being explored."""
    if method != "explore":
        return
    estimate = next(reversed(estimates(analyses)), None)
    if estimate is None:
        yield Finding("model-error-unknown")
        return
    errors = dict(sorted(estimate["errors"].items(), key=lambda item: -item[1]))
    yield Finding("model-error", analyses=estimate["analyses"], errors=errors)
    if estimate.get("few"):
        yield Finding("model-error-unsure")
    if estimate["covered"] < 0.995:
        yield Finding("box-not-covered", share=1 - estimate["covered"])
    if estimate["accuracy"] and max(errors.values()) > estimate["accuracy"]:
        yield Finding("accuracy-missed", accuracy=estimate["accuracy"])
    elif "owed" in estimate and all(finding.kind != "accuracy-reached" for finding in ending):
        trials = max(estimate["owed"], 1)
        yield Finding("accuracy-untested" if estimate["accuracy"] else "model-error-untested", trials=trials)
