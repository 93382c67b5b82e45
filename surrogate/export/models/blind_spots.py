"""The graph of what widens a standard error where the table shows nothing, as in core/blind_spots.py."""

from functools import reduce
from operator import add

from surrogate.core.blind_spots import BlindSpot, BlindSpots
from surrogate.export.functions import clip, hypot, least, maximum, sqrt, square
from surrogate.export.graph import Node, product


def widened(blind: BlindSpots, x: Node, value: Node, std: Node) -> Node:
    for scatter in blind.scatter:
        noise = hypot(scatter.constant, value * scatter.share)
        std = maximum(hypot(std, noise * scatter.lacking), noise)
    for spot in blind.spots:
        std = hypot(std, distance_into(spot, x) * spot.rates)
    return std


def distance_into(spot: BlindSpot, x: Node) -> Node:
    """As `spot.distances`, an axis at a time for all the boxes."""
    point = product(spot.axes.T, x[spot.columns])
    ends = enumerate(zip(spot.low.T, spot.high.T, strict=True))
    return sqrt(least(reduce(add, (square(point[i] - clip(point[i], *own)) for i, own in ends))))
