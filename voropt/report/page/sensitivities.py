"""Sobol indices as text, for a page or a terminal."""

from collections.abc import Callable
from typing import Any

import numpy as np

from optimizers.modelling.whole_box.sensitivities import QUICK, Sensitivities
from problems.errors import shorten
from problems.variables import Choice, Integer, Variable
from voropt.report.figures.sensitivities import draw_sensitivities
from voropt.report.text import number

ROWS_ON_A_PAGE = 3  # a figure cannot break across printed pages
HEADERS = ("variable", "first", "interval", "total", "interval", "varied over")
LEGEND = (
    "“First” is the share of the response's variance that a variable causes alone, and “total” adds its "
    "interactions. A variable whose total is near 0 can be fixed, unless it acts in a corner that no sample "
    "has reached. The variables vary independently, and evenly unless it says otherwise. Other ranges would "
    "give other shares."
)


def cells(found: Sensitivities, row: int) -> list[tuple[str, ...]]:
    """One response's variables, the most important first."""
    rows = []
    for place in np.argsort(-found.indices[1].value[row], kind="stable"):
        name, variable = list(found.free.items())[place]
        texts = []
        for index in found.indices:
            value, low, high = (part[row, place] for part in (index.value, index.low, index.high))
            texts += [f"{value:.2f}", f"{low:.2f} to {high:.2f}" if np.isfinite(low) else ""]
        spread = _spread(variable, found.units.after(name))
        if name in found.spread.columns:
            spread = spread.removesuffix(", logarithmic") + ", as in the table"
        rows.append((name, *texts, spread))
    return rows


def section(find: Callable[..., Sensitivities], source: Any) -> dict[str, Any]:
    """What a report shows. It leaves out the responses whose model is too poor."""
    found = find(source, effort=QUICK)
    rows = found.meaningful
    return {
        "found": found,
        "figures": [
            draw_sensitivities(found, rows[k : k + ROWS_ON_A_PAGE])
            for k in range(0, len(rows), ROWS_ON_A_PAGE)
        ],
        "rows": [(found.responses[row], *line) for row in found.meaningful for line in cells(found, row)],
        "legend": LEGEND,
    }


def _spread(variable: Variable, unit: str) -> str:
    if isinstance(variable, Choice):
        return shorten(", ".join(number(value, 4).removesuffix(".0") for value in variable.values), 30) + unit
    ends = f"{number(variable.lower, 4)} to {number(variable.upper, 4)}{unit}"
    return ends + (", whole" if isinstance(variable, Integer) else ", logarithmic" if variable.log else "")
