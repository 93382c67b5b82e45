"""From each kind of fitted model to the graph of its prediction.

These modules read the models' fitted attributes, and follow their `predict` line by line. Whoever changes a
prediction must change it here too: a test over the whole catalogue fails until the two agree again.
"""

from functools import reduce
from operator import add
from typing import Any

import numpy as np

from surrogate.core.base import UncertainSurrogate
from surrogate.core.calibration import NORMAL_95
from surrogate.core.components import ComponentModel
from surrogate.export.functions import clip, hypot, maximum, sqrt, square
from surrogate.export.graph import Node, as_node, join, product
from surrogate.export.models.blind_spots import widened
from surrogate.export.models.focused import of_focused
from surrogate.export.models.piecewise import of_first_order, of_trees
from surrogate.export.models.prediction import Prediction, side_by_side
from surrogate.export.models.special import of_classifier, of_corrected
from surrogate.export.models.transformed import of_transformed
from surrogate.export.models.voronoi import of_table
from surrogate.models.auto.caps import UNLIMITED
from surrogate.models.auto.mixture import Mixture
from surrogate.models.auto.regressor import AutoRegressor
from surrogate.models.classifier import Classifier
from surrogate.models.fidelities.regressor import Corrected
from surrogate.models.first_order import FirstOrderApproximation
from surrogate.models.trees import TreesRegressor
from surrogate.voronoi.focused.model import FocusedModel
from surrogate.voronoi.regressor import VoronoiRegressor


def describe(model: Any, x: Node) -> Prediction:
    """As `model.predict`, for x with an entry for each of the model's columns."""
    if parts := model._parts:
        whole = side_by_side(
            list(zip(parts.outputs, (describe(own, x) for own in parts.models), strict=True))
        )
        return whole if isinstance(model, UncertainSurrogate) else Prediction(whole.value)
    if not model.columns_.size:
        constant = Prediction(as_node(model.output_means_), lambda: as_node(model.output_stds_))
        return constant if isinstance(model, UncertainSurrogate) else Prediction(constant.value)
    value, std = _of_kind(model, x[model.columns_])
    if std is None or not isinstance(model, UncertainSurrogate):
        return Prediction(value)
    return Prediction(value, lambda: widened(model._surveyed(), x, value, std()))


def _of_kind(model: Any, x: Node) -> Prediction:
    if model._components:
        return _of_components(model._components, x)
    match model:
        case VoronoiRegressor(_blend=blend):
            return of_focused(blend, x) if isinstance(blend, FocusedModel) else of_table(blend, x)
        case AutoRegressor():
            return side_by_side([(j, _of_mixture(mixture, x)) for j, mixture in enumerate(model._mixtures)])
        case Classifier():
            return of_classifier(model, x)
        case Corrected():
            return of_corrected(model, x, describe)
        case TreesRegressor():
            return of_trees(model, x)
        case FirstOrderApproximation():
            return of_first_order(model, x)
    return of_transformed(model, x)


def _of_components(model: ComponentModel, x: Node) -> Prediction:
    parts, basis = [describe(part, x) for part in model._parts()], model.basis

    def std() -> Node:
        assert parts[0].std
        stds, sizes = join([parts[0].std(), model.minor_errors]), np.abs(basis.shapes).max(axis=0) + 1e-300
        return hypot(sqrt(product((basis.shapes / sizes).T ** 2, square(stds))) * sizes, basis.remainder)

    return Prediction(product(basis.shapes.T, join(part.value for part in parts)) + basis.origin, std)


def _of_mixture(mixture: Mixture, x: Node) -> Prediction:
    parts = {name: describe(model, x) for name, model in mixture.models.items()}
    shares = (weight * clip(parts[name].value, *mixture.limits) for name, weight in mixture.weights.items())

    def std() -> Node:
        value, own = parts[mixture.std_source]
        assert own
        if mixture.limits == UNLIMITED:
            return mixture.std_factor * own()
        reach = NORMAL_95 * own()
        low, middle, high = (clip(end, *mixture.limits) for end in (value - reach, value, value + reach))
        return mixture.std_factor * maximum(high - middle, middle - low) / NORMAL_95

    return Prediction(reduce(add, shares), std)
