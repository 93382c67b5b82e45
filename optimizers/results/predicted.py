"""What must be said of a result whose responses came from saved models, and not from analyses.

An analysis says that it only predicts through an attribute `predicted`. It is plain data, which the run's
settings and the journal keep:

files : the models' names.
bands : where their samples lie. Each has ``low <= sum(weights[name] * x[name]) <= high``, and if it is
    more than one variable's range, the variables that it mostly binds, as ``tied``.
outputs : for each, its held-out RMSE as ``error`` (or None), and its standard deviation as ``spread``. One
    that is the probability of a pass has the quality of that model, as ``chance``.
empty : the parts of the ranges where the table had no values: what they ``lack``, their ``runs`` in words,
    and their ``sides``. Each side bounds a ``variable``, or if it has a ``label``, whether that is chosen.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from optimizers.findings import Finding
from optimizers.record.judge import Verdict

STD_SUFFIX = "_std"
POOR = 0.2  # error over spread: above this, `compare` too calls a model a rough guide at best
FAR = 3.0  # a standard error this many times the held-out error marks a design far from the samples


def prediction_remarks(basis: Mapping[str, Any], verdict: Verdict, used: Sequence[str]) -> Iterator[Finding]:
    """`used` names the responses that the problem's formulas use."""
    yield Finding("predicted", files=basis["files"])
    if outside := _outside(basis["bands"], verdict.analysis.x):
        yield Finding("prediction-extrapolated", outside=outside)
    for part in basis.get("empty", ()):
        if all(_is_within(side, verdict.analysis.x) for side in part["sides"]):
            yield Finding("prediction-unfounded", lack=part["lack"], runs=part["runs"])
    poor, shares, far, untested, errors = {}, {}, {}, [], {}
    for name, facts in basis["outputs"].items():
        error, spread = facts["error"], facts["spread"]
        if name not in used or not spread:
            continue
        if "chance" in facts:
            chance = float(np.min(verdict.analysis.responses[name]))
            yield Finding("prediction-chance", response=name, chance=chance)
            if facts["chance"] != "good":
                yield Finding("prediction-chance-poor", response=name, quality=facts["chance"])
            continue
        std = float(np.sqrt(np.mean(np.square(verdict.analysis.responses.get(name + STD_SUFFIX, 0.0)))))
        errors[name] = max(std, error or 0.0)
        if error is None:
            untested.append(name)
        elif error > POOR * spread:
            poor[name], shares[name] = error, error / spread
        if std > max(POOR * spread, FAR * (error or 0.0)):
            far[name] = std
    if poor:
        yield Finding("prediction-poor", errors=poor, shares=shares)
    if far:
        yield Finding("prediction-far", errors=far)
    if untested:
        yield Finding("prediction-untested", responses=untested)
    close = {}
    for check in verdict.assessment.checks:
        error = errors.get(check.constraint.quantity.bare_name or "", 0)
        if check.satisfied and abs(check.value - check.limit) < error:
            close[check.constraint.text] = error
    if close:
        yield Finding("margin-within-error", errors=close)


def _is_within(side: Mapping[str, Any], x: Mapping[str, Any]) -> bool:
    value = x[side["variable"]]
    if side["label"] is not None:
        value = (f"{value:g}" if isinstance(value, float) else str(value)).casefold() == side[
            "label"
        ].casefold()
    return (side["low"] is None or value > side["low"]) and (side["high"] is None or value <= side["high"])


def _outside(bands: Sequence[Mapping[str, Any]], x: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The bands that x lies outside, one for each set of variables."""
    found: dict[tuple[str, ...], dict[str, Any]] = {}
    for band in bands:
        low, high, tied = band["low"], band["high"], "tied" in band
        value = sum(weight * x[name] for name, weight in band["weights"].items())
        slack = 0.0 if tied else 1e-5 * max(abs(low), abs(high))  # bounds are typed with six digits
        if not low - slack <= value <= high + slack:
            names = tuple(band.get("tied", band["weights"]))
            found.setdefault(
                names, {"variables": names, "tied": tied, "value": value, "low": low, "high": high}
            )
    return list(found.values())
