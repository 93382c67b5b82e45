"""Reading `minimize` and `maximize`, each of which is a formula or a list of formulas."""

from collections.abc import Sequence
from typing import Any

from problems.errors import ProblemError, shorten
from problems.expressions import Expression

MOST_OBJECTIVES = 5  # with more, nearly every design is on the front
Goals = str | Sequence[str] | None


def read_formulas(given: Goals) -> list[Expression]:
    """A set is refused, because it would leave the objectives' order to chance."""
    if given is None:
        return []
    texts: Any = given if isinstance(given, list | tuple) else [given]
    return [Expression(text) for text in texts]


def read_objectives(minimize: Goals, maximize: Goals) -> list[tuple[Expression, float]]:
    """Each objective with the sign under which it is minimised, the minimised ones first."""
    found = [(f, sign) for given, sign in ((minimize, 1.0), (maximize, -1.0)) for f in read_formulas(given)]
    if not found and (minimize is not None or maximize is not None):
        raise ProblemError("The list of objectives is empty. Name at least one, as in minimize=['mass'].")
    if len(found) > MOST_OBJECTIVES:
        raise ProblemError(
            f"There are {len(found)} objectives, and at most {MOST_OBJECTIVES} are taken: with more, nearly "
            "every design is on the front. Make the others constraints."
        )
    for place, (formula, _) in enumerate(found):
        if any(formula.steps == other.steps for other, _ in found[:place]):
            raise ProblemError(f"The objective {shorten(formula.text)!r} is given twice. Give it once.")
    return found
