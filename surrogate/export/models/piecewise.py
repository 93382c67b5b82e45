"""The graphs of the models that look their answer up: trees, and the first-order approximations."""

import numpy as np

from surrogate.core.arrays import Array, Indices
from surrogate.core.transforms import REACH
from surrogate.export.functions import clip, if_less, least, total
from surrogate.export.graph import Node, as_node, distances, join, take
from surrogate.export.models.prediction import Prediction
from surrogate.export.models.transforms import continued_power, intervening, untransformed
from surrogate.models.first_order import SHIFT_MARGIN, FirstOrderApproximation
from surrogate.models.trees import TreesRegressor, _Forest


def of_trees(model: TreesRegressor, x: Node) -> Prediction:
    u = clip(intervening(model.variables_, x), -1, 2)
    pairs = zip(model.scales_, model.forests_, strict=True)
    return Prediction(join(untransformed(scale, _forest(forest, u))[0] for scale, forest in pairs))


def _forest(forest: _Forest, u: Node) -> Node:
    """The trees of each height are walked together, a level at a time. A leaf leads to itself."""
    split = forest.column >= 0
    column, right = np.maximum(forest.column, 0), np.arange(len(split)) + forest.right * split
    # Nothing lies below a leaf's -2, since u is clipped.
    bound = np.where(split, _double_bounds(forest.value), -2.0)
    heights, leaves = _heights(forest), []
    for height in np.unique(heights):
        at = as_node(forest.roots[heights == height])
        for _ in range(height):
            at = if_less(take(u, take(column, at)), take(bound, at), at + 1, take(right, at))
        leaves.append(total(take(forest.value * ~split, at)))
    return total(join(leaves)) + forest.offset


def _double_bounds(thresholds: Array) -> Array:
    """b such that u < b exactly where u, rounded to single precision, is at most the threshold."""
    below = thresholds.astype(np.float32)
    below = np.where(below > thresholds, np.nextafter(below, np.float32(-np.inf)), below)
    middle = (below.astype(float) + np.nextafter(below, np.float32(np.inf))) / 2
    return np.where(middle.astype(np.float32) == below, np.nextafter(middle, np.inf), middle)


def _heights(forest: _Forest) -> Indices:
    """Each tree's longest walk."""
    heights = np.zeros(len(forest.roots), np.intp)
    nodes, trees = forest.roots, np.arange(len(heights))
    while (split := forest.column[nodes] >= 0).any():
        nodes, trees = nodes[split], trees[split]
        heights[trees] += 1
        nodes, trees = np.r_[nodes + 1, nodes + forest.right[nodes]], np.r_[trees, trees]
    return heights


def of_first_order(model: FirstOrderApproximation, x: Node) -> Prediction:
    (low, span), (count, outputs, _) = model._box(), model.slopes_.shape
    squared = distances((model.centres_ - low) / span, (x - low) / span)
    nearest = least(if_less(least(squared), squared, count - 1, np.arange(count)))

    def own(table: Array) -> Node:
        return take(table, nearest * table.shape[1] + np.arange(table.shape[1]))

    centre, origin = own(model.centres_), np.where(low > 0, 0.0, low - SHIFT_MARGIN * span)
    size = centre - origin
    ratio = (x - origin) / size
    inverse = size * continued_power(ratio, -1.0, (low - origin) / size / REACH, 1e100)
    is_reciprocal, rises = model._is_reciprocal(model.slopes_), []
    for j in range(outputs):
        terms = inverse if is_reciprocal[:, j].all() else x - centre
        if is_reciprocal[:, j].any() and not is_reciprocal[:, j].all():
            terms = if_less(0, own(is_reciprocal[:, j].astype(float)), inverse, terms)
        rises.append(total(own(model.slopes_[:, j]) * terms))
    return Prediction(own(model.values_) + join(rises))
