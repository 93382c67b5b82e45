"""The graphs of the changes of variable in core/transforms.py and core/box.py."""

from typing import Any

import numpy as np
from scipy.special import boxcox

from surrogate.core.box import Box
from surrogate.core.transforms import _RESPONSE_POWERS, REACH, InterveningVariables, ResponseTransform
from surrogate.export.functions import (
    asinh,
    clip,
    exp,
    expm1,
    hypot,
    if_less,
    log,
    maximum,
    placed,
    sinh,
    sqrt,
)
from surrogate.export.graph import Node, as_node

_NEARLY_ZERO = 1e-30  # stands in for a power of 0, at which expm1(p log r) / p is log r to the last digit


def replaced(x: Node, columns: np.ndarray, new: Node) -> Node:
    """x, with the entries at the places `columns` replaced."""
    others = np.setdiff1d(np.arange(x.size), columns)
    return placed([(columns, new), (others, x[others])]) if others.size else new


def continued_power(r: Node, power: Any, floor: Any, ceiling: float) -> Node:
    inside = clip(r, floor, ceiling)
    if np.all(power == -1):
        return 1 - 1 / inside + (r - inside) / (inside * inside)
    if np.all(power == 0):
        return log(inside) + (r - inside) / inside
    safe = np.where(power == 0, _NEARLY_ZERO, power)
    return expm1(log(inside) * safe) / safe + exp(log(inside) * (power - 1)) * (r - inside)


def intervening(variables: InterveningVariables, x: Node) -> Node:
    curved, span, floor = variables._scaling
    plain = (x - variables.low) / span
    if not curved.size:
        return plain
    value = continued_power(x[curved] / variables.high[curved], variables.power[curved], floor, REACH)
    return replaced(plain, curved, 1 + value / span[curved])


def in_unit_box(box: Box, x: Node) -> Node:
    if box.knee is not None and (bent := np.flatnonzero(box.knee)).size:
        x = replaced(x, bent, asinh(x[bent] / box.knee[bent]))
    if (logged := np.flatnonzero(box.logarithmic)).size:
        shift = np.broadcast_to(box.shift, x.size)[logged]
        x = replaced(x, logged, log(maximum(x[logged] + shift, 1e-300)))
    start, width = box._ends
    return (x - start) / width


def transformed(transform: ResponseTransform, y: Node) -> Node:
    """As `transform.forward`."""
    z = r = (y - transform.centre) / transform.scale
    if transform.kind == "asinh":
        inside = clip(r, transform.floor, transform.ceiling)
        z = asinh(inside) + (r - inside) / hypot(1.0, inside)
    elif transform.kind != "none":
        z = continued_power(r, _RESPONSE_POWERS[transform.kind], transform.floor, transform.ceiling)
    if transform.far_slope:
        edge, bend = transform._beyond_ceiling()
        rise = maximum(r - transform.ceiling, 0)
        linear = bend.far_slope * bend.width + bend.gain - rise
        both = hypot(linear, 2 * sqrt(bend.far_slope * bend.width * rise)) + abs(linear)
        beyond = if_less(0, linear, 2 * rise * bend.width / both, both / (2 * bend.far_slope))
        z = if_less(0, beyond, beyond + edge, z)
    return z * np.sign(transform.scale)


def untransformed(transform: ResponseTransform, z: Node) -> tuple[Node, Node]:
    """As `transform.inverse` and `transform.inverse_derivative`."""
    z = z * np.sign(transform.scale)
    r, slope = z, as_node(1.0)
    if transform.kind == "asinh":
        inside = clip(z, np.arcsinh(transform.floor), np.arcsinh(transform.ceiling))
        slope = (exp(inside) + 1 / exp(inside)) / 2
        r = sinh(inside) + slope * (z - inside)
    elif transform.kind != "none":
        power = _RESPONSE_POWERS[transform.kind]
        inside = clip(z, boxcox(transform.floor, power), boxcox(transform.ceiling, power))
        slope = exp(inside) if transform.kind == "log" else 1 + inside / 2
        r = (slope if transform.kind == "log" else slope * slope) + slope * (z - inside)
    if transform.far_slope:
        edge, bend = transform._beyond_ceiling()
        beyond = maximum(z - edge, 0)
        gain = bend.gain / (beyond + bend.width)
        r = if_less(0, beyond, transform.ceiling + (bend.far_slope + gain) * beyond, r)
        slope = if_less(0, beyond, bend.far_slope + gain * bend.width / (beyond + bend.width), slope)
    return transform.centre + r * transform.scale, slope * abs(transform.scale)
