"""What must be said of a result whose responses came from saved models, and not from analyses.

An analysis says that it only predicts through an attribute `predicted`. It is plain data, which the run's
settings and the journal keep:

files : the models' names.
bands : where their samples lie. Each has ``low <= sum(weights[name] * x[name]) <= high``, and if it is
    more than one variable's range, the variables that it mostly binds, as ``tied``.
outputs : for each, its held-out RMSE as ``error`` (or None), and its standard deviation as ``spread``.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from optimizers.record.judge import Verdict
from problems.errors import shorten

STD_SUFFIX = "_std"
POOR = 0.2  # error over spread: above this, `compare` too calls a model a rough guide at best
FAR = 3.0  # a standard error this many times the held-out error marks a design far from the samples
MOST_NAMED = 4


def prediction_remarks(basis: Mapping[str, Any], verdict: Verdict, used: Sequence[str]) -> Iterator[str]:
    """`used` names the responses that the problem's formulas use."""
    best, checks = verdict.analysis, verdict.assessment.checks
    yield (
        f"These values are predicted by {', '.join(basis['files'])}, not analysed. "
        "Confirm the design with a real analysis."
    )
    if outside := list(_outside(basis["bands"], best.x)):
        yield f"Warning: the prediction is an extrapolation, because {_listed(outside)}."
    poor, far, untested, errors = [], [], [], {}
    for name, facts in basis["outputs"].items():
        error, spread = facts["error"], facts["spread"]
        std = float(np.sqrt(np.mean(np.square(best.responses.get(name + STD_SUFFIX, 0.0)))))
        if name not in used or not spread:
            continue
        errors[name] = max(std, error or 0.0)
        if error is None:
            untested.append(name)
        elif error > POOR * spread:
            poor.append(f"{name} ({error:.3g}, or {100 * error / spread:.0f} % of its standard deviation)")
        if std > max(POOR * spread, FAR * (error or 0.0)):
            far.append(f"{name} is uncertain by {std:.3g}")
    if poor:
        yield f"Warning: the model is poor, by its held-out error in {_listed(poor)}."
    if far:
        yield f"Warning: the model has no samples near this design, where {_listed(far)}."
    if untested:
        yield f"Warning: no held-out error is saved for {_listed(untested)}. `voropt fit` measures it."
    close = [
        f"{shorten(check.constraint.text)} (error about {error:.2g})"
        for check in checks
        if check.satisfied
        and abs(check.value - check.limit)
        < (error := errors.get(check.constraint.quantity.bare_name or "", 0))
    ]
    if close:
        yield f"The margin is less than the model's error in {_listed(close)}."


def _outside(bands: Sequence[Mapping[str, Any]], x: Mapping[str, Any]) -> Iterator[str]:
    said = set()
    for band in bands:
        low, high = band["low"], band["high"]
        value = sum(weight * x[name] for name, weight in band["weights"].items())
        slack = 1e-5 * max(abs(low), abs(high)) * ("tied" not in band)  # bounds are typed with six digits
        names = ", ".join(band.get("tied", band["weights"]))
        if not low - slack <= value <= high + slack and names not in said:
            said.add(names)
            yield (
                f"the samples have no such combination of {shorten(names)}"
                if "tied" in band
                else f"{names} = {value:.6g} is outside the samples' {low:.6g} to {high:.6g}"
            )


def _listed(parts: Sequence[str]) -> str:
    more = f"; and {len(parts) - MOST_NAMED} more" if len(parts) > MOST_NAMED else ""
    return "; ".join(parts[:MOST_NAMED]) + more
