"""A propagation as tables of text."""

import math
from collections.abc import Mapping
from typing import Any

from optimizers.estimation.estimates import Estimate
from optimizers.findings import as_finding
from optimizers.results.display import Table, estimate_cells, qualifier
from optimizers.results.failing import tempered
from problems.errors import shorten
from problems.expressions.parser import RAREST

MOST_CAUSES, LEAST_SHARE = 3, 0.05  # what fits a cell; `to_dict` has every share


def tabulate_propagation(found: Any) -> tuple[str, str, list[Table]]:
    """A `Propagation`'s headline, its message with the reasons for any missing figure, and its tables."""
    units = found.problem.units
    chosen = [
        (f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {value}") + units.after(name)
        for name, value in found.problem.flattened(found.x).items()
        if found.problem.variables[name].lower < found.problem.variables[name].upper
    ]
    headline = f"Scatter at {shorten(', '.join(chosen), 300) or 'the nominal inputs'}"
    chances = [
        [shorten(text, 60), *_chance_cells(chance), causes_in_words(found.causes.get(text, {}))]
        for text, chance in found.chances.items()
    ]
    shown = {f"chance({text})" for text in found.chances}
    named = [
        [units.label(text, shorten(text, 60)), *estimate_cells(e)]
        for text, e in found.statistics.items()
        if text not in shown
    ]
    spreads, causes = [], []
    for name, figures in found.spreads.items():
        nominal, label = found.nominal(name), shorten(name, 40)
        at_nominal = "" if math.isnan(nominal) else f"{nominal:.5g}"
        spreads.append([units.label(name, label), at_nominal, *map(_within, figures.values())])
        causes += [[label, words]] if (words := causes_in_words(found.causes.get(name, {}))) else []
    tables = [
        [["a part has", "chance", "95 % interval", "mainly from"], *chances],
        [["statistic", "estimate", "95 % interval"], *named],
        [["response", "nominal", "mean", "std", "1 % below", "1 % above"], *spreads],
        [["response", "its spread is mainly from"], *causes],
    ]
    in_spreads = [estimate for figures in found.spreads.values() for estimate in figures.values()]
    every = [*found.chances.values(), *found.statistics.values(), *in_spreads]
    missing = (e.finding or as_finding(e.note) for e in every if math.isnan(e.value))
    reasons = tempered(dict.fromkeys(missing), found.record)
    said = [found.message, *["A number after ± spans the 95 % interval."] * bool(spreads)]
    said += ["One marked ? is untested or rough."] * any(qualifier(e) for e in in_spreads)
    rough = (e.finding for e in every if qualifier(e) == ", rough")
    said += tempered(dict.fromkeys(one for one in rough if one not in found.findings), found.record)
    message = " ".join(said + [f"No figure: {reason}" for reason in reasons[:4]])
    return headline, message, [table for table in tables if table[1:]]


def causes_in_words(causes: Mapping[str, Estimate]) -> str:
    return ", ".join(
        f"{shorten(name, 24)} {100 * share.value:.0f} % ({100 * share.low:.0f}-{100 * share.high:.0f})"
        for name, share in list(causes.items())[:MOST_CAUSES]
        if share.value >= LEAST_SHARE
    )


def _chance_cells(chance: Estimate) -> list[str]:
    if chance.high <= RAREST:
        return [f"below {RAREST:g}" + qualifier(chance), ""]
    return estimate_cells(chance, 3)


def _within(estimate: Estimate) -> str:
    if math.isnan(estimate.value):
        return "no figure"
    error = max(estimate.high - estimate.value, estimate.value - estimate.low)
    digits = 2 + math.log10(abs(estimate.value) / error) if error and estimate.value else 5
    shown = float(f"{estimate.value:.{int(min(max(digits, 2), 6))}g}")
    error = float(f"{error + abs(shown - estimate.value):.2g}")
    return f"{shown:g} ± {error:g}" + " ?" * bool(qualifier(estimate))
