"""The part of a report that shows a factorial plan or a sweep."""

import math
from typing import Any

from problems.units import labelled
from voropt.report.figures.effects import MOST_PAIRS, MOST_VARIABLES, draw_interactions, draw_main
from voropt.report.numbers.effects import Effects, latest_grid
from voropt.report.numbers.run import Run
from voropt.report.text import number


def describe_effects(run: Run) -> dict[str, Any] | None:
    """None if the study has had no such plan."""
    if (grid := latest_grid(run)) is None:
        return None
    effects = Effects(run, grid)
    quantities = effects.quantities
    pairs = [(quantity, effects.interactions(quantity)) for quantity in quantities]
    sizes = [
        {one.names: one.size for one in (effects.main(q, name) for name in effects.levels)}
        for q in quantities
    ]
    rows = dict.fromkeys(sizes[0] if sizes else ())
    for own, (_, found) in zip(sizes, pairs, strict=True):
        own |= {pair.names: pair.size for pair in found}
        rows |= dict.fromkeys(pair.names for pair in found[:MOST_PAIRS])
    table = [["Effect of", *(f">{labelled(q.label, q.unit)}" for q in quantities)]]
    table += [[" × ".join(names), *(_cell(own.get(names)) for own in sizes)] for names in rows]
    pairs = [(quantity, found) for quantity, found in pairs if found]
    return {
        "factorial": effects.is_factorial,
        "size": grid.size,
        "missing": effects.missing,
        "undrawn": max(len(effects.levels) - MOST_VARIABLES, 0),
        "main": draw_main(effects) if quantities else None,
        "interactions": draw_interactions(effects, pairs) if pairs else None,
        "table": table,
    }


def _cell(size: float | None) -> str:
    return "" if size is None else "not known" if math.isnan(size) else number(size, 3)
