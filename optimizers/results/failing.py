"""Advice for a study whose analyses keep failing, where a larger budget would buy only more failures."""

from collections.abc import Sequence
from itertools import takewhile

from optimizers.record.analysis import Analysis

LATEST, MANY = 8, 5  # a study keeps failing if so many of its latest analyses failed
REMEDY = "Mend the cause, or keep the search away from those designs with bounds or a constraint."
# The methods and models that give this advice do not know of the failures. Longer phrases come first.
_BUDGET_ADVICE = {
    " Run on to check it, with a larger budget if need be.": "",
    " Run on with a larger budget.": "",
    " Give a larger budget to go on.": "",
    " Give a budget to go on.": "",
    ": give a budget to go on.": ".",
    " Raise the budget; or, if": " If",
    " Raise the budget.": "",
    "Relax a limit, widen the bounds or raise the budget.": "A limit may have to be relaxed.",
}


def recent_failures(analyses: Sequence[Analysis]) -> str:
    """A sentence that counts them if the study keeps failing, and else ""."""
    failed = [analysis.failure is not None for analysis in analyses if not analysis.imported]
    if sum(latest := failed[-LATEST:]) < MANY:
        return ""
    if (in_a_row := len(list(takewhile(bool, reversed(failed))))) >= MANY:
        return f"The last {in_a_row} analyses all failed."
    return f"Of the last {len(latest)} analyses, {sum(latest)} failed."


def without_budget_advice(text: str) -> str:
    for advice, rest in _BUDGET_ADVICE.items():
        text = text.replace(advice, rest)
    return text


def advised(message: str, analyses: Sequence[Analysis]) -> str:
    """The message, with the failures' remedy in place of a larger budget if the study keeps failing."""
    if not (failures := recent_failures(analyses)):
        return message
    said = f"{failures} {REMEDY}"
    return f"{without_budget_advice(message).replace(f' {said}', '')} {said}".strip()
