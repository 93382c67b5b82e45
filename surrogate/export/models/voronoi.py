"""The graph of the Voronoi blend of a whole table, with its regimes."""

import numpy as np

from surrogate.core.calibration import NORMAL_95
from surrogate.export.functions import (
    cell_weights,
    clip,
    exp,
    if_less,
    log,
    maximum,
    monomials,
    normal_chance,
    quadratics,
    sqrt,
    square,
    total,
)
from surrogate.export.graph import Node, apply, average, distances, join, product
from surrogate.export.models.prediction import Prediction, side_by_side
from surrogate.export.models.transforms import intervening, transformed, untransformed
from surrogate.voronoi.regimes.blend import RegimeBlend
from surrogate.voronoi.regimes.boundary import Boundary
from surrogate.voronoi.regimes.joins import SIDES
from surrogate.voronoi.regimes.model import TableModel
from surrogate.voronoi.table.blend import Blend
from surrogate.voronoi.table.quadratics import _TRUSTED_RADIUS
from surrogate.voronoi.table.settings import Metric


def of_table(model: TableModel, x: Node) -> Prediction:
    plain = [(model._plain_places, _blend(model.plain, x))] if model.plain else []
    return side_by_side([*plain, *((j, _regimes(own, x)) for j, own in model.split.items())])


def _measured(metric: Metric, x: Node) -> Node:
    return intervening(metric.variables, x) * metric.rates


def _blend(blend: Blend, x: Node) -> Prediction:
    weights = cell_weights(blend.cells.points, _measured(blend.settings.geometry, x))
    return side_by_side([(i, _output(blend, i, weights, x)) for i in range(len(blend.quadratics))])


def _output(blend: Blend, i: int, weights: Node, x: Node) -> Prediction:
    """As `Blend.estimate`. The quadratics are multiplied out about the middle of the sites."""
    output, model, sites = blend.settings.outputs[i], blend.quadratics[i], blend._points[i]
    point, middle = _measured(output.metric, x), sites.mean(axis=0)
    squared, offsets = distances(sites, point), middle - sites
    bent = np.einsum("kij,kj->ki", model.hessian, offsets)
    at_middle = ((model.slope + bent / 2) * offsets).sum(axis=1)
    rise = quadratics(at_middle, model.slope + bent, model.hessian, point - middle)
    if blend._regularised:
        rise = rise / (1 + square(maximum(sqrt(squared) - _TRUSTED_RADIUS, 0)))
    local = rise + model.value
    z = average(weights, local)
    value, stretch = untransformed(output.transform, z)

    def std() -> Node:
        drift = squared * sqrt(squared) * model.roughness
        noise = (1 - weights if output.mode == "interpolate" else 1.0) * model.noise
        spread = sqrt(maximum(average(weights, weights * (square(local - z) + drift) + noise), 0)) * stretch
        return output.std_scale * if_less(0, spread, exp(log(maximum(spread, 1e-300)) * output.std_power), 0)

    return Prediction(value, std)


def _regimes(model: RegimeBlend, x: Node) -> Prediction:
    """As `Chain.__call__`."""
    F, errors = _blend(model.blend, x)
    assert errors
    Z = join(transformed(regime.transform, F[k]) for k, regime in enumerate(model.settings.regimes))
    stds = errors()
    value, std = F[-1], stds[-1]
    for k, link in reversed(list(enumerate(model.chain.joins))):
        sides, both = join([F[k], value]), join([stds[k], std])
        if (boundary := model.chain.boundaries[k]) is None:
            value = apply("maximum" if SIDES[link.kind] > 0 else "minimum", F[k], value)
            reach = both - abs(sides - value) / NORMAL_95
            std = maximum(reach[0], reach[1])
        else:
            margin = _margin(boundary, join([intervening(link.variables, x), Z]))
            share = (1 + apply("sin", np.pi / 2 * clip(margin / boundary.ramp, -1, 1))) / 2
            value = share * F[k] + (1 - share) * value
            chances = normal_chance(margin * [1, -1])
            std = sqrt(total(chances * (square(both) + square(sides - value))))
    return Prediction(value, lambda: std)


def _margin(boundary: Boundary, features: Node) -> Node:
    exponents = np.array([np.bincount(term, minlength=features.size + 1)[1:] for term in boundary.terms])
    terms = monomials((features - boundary.centre) / boundary.spread, exponents)
    doubt = total(square(product(boundary.root, terms))) + boundary.blur**2
    return total(terms * boundary.weights) / sqrt(doubt)
