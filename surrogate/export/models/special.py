"""The graphs of a classifier, and of a cheap model's corrections."""

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from surrogate.core.calibration import NORMAL_95
from surrogate.export.functions import clip, exp, hypot, maximum, sqrt, total
from surrogate.export.graph import Node, as_node, join, product
from surrogate.export.models.prediction import Prediction, side_by_side
from surrogate.export.models.transformed import correlations, kriged, kriging_error
from surrogate.export.models.transforms import intervening, transformed, untransformed
from surrogate.models.classifier import KERNEL, PROBIT, SUREST, Classifier, Hidden
from surrogate.models.fidelities.correction import Correction
from surrogate.models.fidelities.regressor import Corrected


def of_classifier(model: Classifier, x: Node) -> Prediction:
    return side_by_side([(j, _probability(hidden, x)) for j, hidden in enumerate(model._hidden)])


def _probability(hidden: Hidden, x: Node) -> Prediction:
    u = intervening(hidden.variables, x)
    terms = join([1.0, u - 0.5, correlations(KERNEL, hidden.centres, hidden.lengths, u)])
    half = np.tril(hidden.form + hidden.form.T) - np.diag(hidden.form.diagonal())  # in half the numbers
    variance = maximum(total(terms * product(half, terms)) + hidden.rest, 1.0)
    z = clip(total(terms * hidden.weights) / sqrt(variance), -SUREST, SUREST)
    p = 1 / (1 + exp(-(z * (PROBIT[0] + PROBIT[1] * z * z))))
    return Prediction(p, lambda: sqrt(p * (1 - p)))


def of_corrected(model: Corrected, x: Node, describe: Callable[[Any, Node], Prediction]) -> Prediction:
    cheap = model._forms and describe(model._cheap, x)
    each = [_corrected(form, x, cheap) for form in model._forms if cheap]
    if model._alone is not None:
        value, own = describe(model._alone, x)
        each.append(Prediction(value, lambda: model._widening * (own() if own else as_node(0.0))))
    mean = reduce(add, (weight * own.value for weight, own in zip(model._weights, each, strict=True)))

    def std() -> Node:
        spreads = [hypot(own.std(), own.value - mean) for own in each if own.std]
        return reduce(hypot, (weight**0.5 * own for weight, own in zip(model._weights, spreads, strict=True)))

    return Prediction(mean, std)


def _corrected(form: Correction, x: Node, cheap: Prediction) -> Prediction:
    u = intervening(form.variables, x)

    def at(m: Node) -> tuple[Node, Node, Node]:
        t = transformed(form.transform, m)
        v = join([u, t]) if form.is_curved else u
        return v, t, form.slope * t + kriged(form.difference, v)

    def raw(z: Node) -> Node:
        return untransformed(form.transform, z)[0]

    def std() -> Node:
        own = hypot(kriging_error(form.difference, v), form.slope_std * (t - kriged(form.echoed, v)))
        reach, step = NORMAL_95 * form.widening * own, cheap.std() if cheap.std else as_node(0.0)
        passed_on = (raw(at(cheap.value + step)[2]) - raw(at(cheap.value - step)[2])) / 2
        return hypot((raw(z + reach) - raw(z - reach)) / (2 * NORMAL_95), passed_on)

    v, t, z = at(cheap.value)
    return Prediction(raw(z), std)
