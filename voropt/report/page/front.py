"""The part of a report that shows a front. A reader picks a design with radio buttons, so no script runs."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from optimizers.modelling.trade_offs import exchange_rates
from optimizers.results.front import selection
from problems.units import labelled
from voropt.report.figures.front import MOST_VARIABLES, draw_front, draw_growth, draw_variables, pairs
from voropt.report.numbers.front import Front
from voropt.report.page.failures import locate_folder
from voropt.report.page.rendering import attempt
from voropt.report.text import fitted, number

MOST_DESIGNS = 200  # each one that can be picked adds its tables to the file
MOST_RESPONSES = 30  # of one design, so that its tables stay near the picture


def describe_front(front: Front, report_folder: Path) -> dict[str, Any]:
    figure = draw_front(front)
    designs = [_design(front, row, figure, report_folder) for row in selection(front.roles, MOST_DESIGNS)]
    return {
        "count": len(front.verdicts),
        "labels": list(map(labelled, front.labels, front.units)),
        "designs": designs,
        "compromise": next(design for design in designs if design["chosen"]),
        "figure": figure,
        "variables": attempt(draw_variables, front),
        "most_variables": MOST_VARIABLES,
        "growth": draw_growth(front),
    }


def _design(front: Front, row: int, figure: Figure, report_folder: Path) -> dict[str, Any]:
    analysis, assessment = front.verdicts[row].analysis, front.verdicts[row].assessment
    to_figure, places = figure.transFigure.inverted(), []
    for panel, pair in zip(figure.axes, pairs(front), strict=True):
        across, up = to_figure.transform(panel.transData.transform(front.values[row, pair]))
        places.append((round(100 * across, 2), round(100 * (1 - up), 2)))
    return {
        "number": analysis.number,
        "chosen": row == front.chosen,
        "roles": front.roles[row],
        "places": places,
        "funs": assessment.funs,
        "x": analysis.x,
        "responses": list(front.run.problem.shown(analysis.responses).items())[:MOST_RESPONSES],
        "active": [check.constraint.text for check in assessment.checks if check.active][:MOST_RESPONSES],
        "rates": _rates(front, row),
        **locate_folder(front.run, analysis, report_folder),
    }


def _rates(front: Front, row: int) -> list[str]:
    """What the first objective buys of each other one."""
    rates, names = exchange_rates(front.signs * front.values, row), [fitted(t, 40) for t in front.labels]
    worse, better = ("more" if front.signs[0] > 0 else "less"), {1.0: "lowers", -1.0: "raises"}
    return [
        f"each {front.units[0] or 'unit'} {worse} of {names[0]} {better[front.signs[k]]} {names[k]} "
        f"by about {number(float(rates[0, k]), 2)} {front.units[k]}".rstrip()
        for k in range(1, len(names))
        if rates is not None
    ]
