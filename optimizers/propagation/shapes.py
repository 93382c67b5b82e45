"""The shapes of the responses' distributions, and the limits that bear on each."""

import math
from dataclasses import dataclass

import numpy as np

from optimizers.estimation.clouds import Cloud
from optimizers.estimation.reduction import quantile
from optimizers.numerics import computing
from optimizers.propagation.events import breaches
from optimizers.propagation.result import Propagation
from problems.arrays import Array
from problems.expressions import Expression
from problems.expressions.statistics import Statistic, combined, from_steps

BINS, TAIL = 40, 5e-4  # each tail left out is too thin to see, and would stretch the axis
FAR = 1.5  # widths of the distribution, beyond which a limit is out of view


@dataclass(frozen=True)
class Limit:
    """A part breaks it above `value` if `side` is 1, and below if -1. `event` is its key in `chances`."""

    value: float
    side: float
    event: str


@dataclass(frozen=True)
class Shape:
    """The share of the parts (BINS,) between each pair of `edges`."""

    label: str
    edges: Array
    shares: Array
    nominal: float
    limits: list[Limit]


def shapes_of(found: Propagation, most: int) -> list[Shape]:
    """Of what is limited, the likeliest to break first, and then of the other responses that scatter."""
    formulas, limits = dict(found.quantities), dict[str, list[Limit]]()
    ranked = sorted(
        breaches(found.problem).items(), key=lambda item: -np.nan_to_num(found.chances[item[0]].high)
    )
    for event, statistic in ranked:
        label, formula, limit = _limited(event, statistic)
        if label not in found.quantities and found.entries(formula) > 1:
            end = "max" if limit.side > 0 else "min"
            label, formula = f"{end}({label})", combined(end, formula)
        formulas.setdefault(label, formula)
        limits.setdefault(label, []).append(limit)
    with computing():
        shapes = (_shape(found, label, formulas[label], limits.get(label, [])) for label in limits | formulas)
        return [shape for _, shape in zip(range(most), filter(None, shapes), strict=False)]


def _limited(event: str, statistic: Statistic) -> tuple[str, Expression, Limit]:
    """The quantity and the number that an event compares; or else the event's own margin, and 0."""
    margin = from_steps(statistic.steps[:-1])
    sides = event.replace(">=", ">").replace("<=", "<")
    for relation, side in ((">", 1.0), ("<", -1.0)):
        label, _, limit = (part.strip() for part in sides.partition(relation))
        if sides.count(">") + sides.count("<") == 1 and label and limit and not event.startswith("not ("):
            value = math.nan if Expression(limit).names else Expression(limit)({})
            if isinstance(value, float) and math.isfinite(value):
                steps = (margin if side > 0 else combined("negate", margin), Expression(limit))
                return label, combined("+", *steps), Limit(value, side, event)
    return f"excess in {event}", margin, Limit(0.0, 1.0, event)


def _shape(found: Propagation, label: str, formula: Expression, limits: list[Limit]) -> Shape | None:
    mean = Statistic("expected", formula.steps)
    figure = found.estimator.figure(mean)
    if found.estimator.obstacle(mean.as_formula()) or any(found.estimator.doubts(mean.as_formula())):
        return None
    values, lost = figure.sample
    cloud = Cloud(figure.cloud.z[~lost], figure.cloud.weights[~lost])
    values = values[~lost]
    low, high = (float(quantile(values[None], cloud.weights[None], p)[0, 0]) for p in (TAIL, 1 - TAIL))
    if not high - low > 1e-9 * abs(high):
        return None
    shares, edges = np.histogram(values[:, 0], BINS, (low, high), weights=cloud.weights)
    nominal = float(found.estimator.beliefs.predict(formula, figure.x[None])[0, 0])
    return Shape(label, edges, shares, nominal, limits)
