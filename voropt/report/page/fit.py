"""The part of a report that shows a fit to measurements."""

from typing import Any

from optimizers.modelling.identifiability import identify
from voropt.report.figures.curves import draw_curves
from voropt.report.numbers.curves import follows_data, is_fit
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.run import Run
from voropt.report.page.rendering import Missing, attempt

NO_SQUARES = (
    "The curves and the parameters' intervals are given only if the objective is written as a sum of "
    "squares, such as sum((response - measured)**2). Changing the formula loses no analysis."
)
ESTIMATED = (
    "The parameters get no intervals, because those need repeatable analyses and this study has noise or "
    "statistics."
)


def describe_fit(run: Run, landscape: Landscape | Missing) -> dict[str, Any] | None:
    """None unless the study fits a model to measurements."""
    if not is_fit(run):
        return {"curves": None, "found": Missing(NO_SQUARES)} if follows_data(run) else None
    if run.problem.is_estimated:
        return {"curves": None, "found": Missing(ESTIMATED)}
    return {"curves": attempt(draw_curves, run), "found": attempt(identify, landscape)}
