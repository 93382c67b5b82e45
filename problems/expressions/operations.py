"""The whitelist: every operation that a formula may use, with its derivatives.

A value has shape (designs, entries), with one entry for a scalar. A tangent is the Jacobian of
a value at one design, (entries, variables).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from problems.arrays import Array


@dataclass(frozen=True)
class Operation:
    """`value(*arguments)` and `tangent(arguments, their tangents)`. `arity` None means one or more."""

    value: Callable[..., Array]
    tangent: Callable[[Sequence[Array], Sequence[Array]], Array]
    arity: int | None = 1


def _elementwise(value: Callable[..., Array], *partials: Callable[..., Array | float]) -> Operation:
    def tangent(arguments: Sequence[Array], tangents: Sequence[Array]) -> Array:
        entries = max(argument.shape[1] for argument in arguments)
        total = np.zeros((entries, tangents[0].shape[1]))
        for partial, inner in zip(partials, tangents, strict=True):
            if not np.count_nonzero(inner):
                continue
            if isinstance(slope := partial(*arguments), float):
                total += slope * inner
            else:  # an infinite slope times an absent dependence is no dependence
                total += np.where(inner == 0, 0.0, slope.reshape(-1, 1) * inner)
        return total

    return Operation(value, tangent, len(partials))


def _extreme(pairwise: np.ufunc, position: Callable[..., Array]) -> Operation:
    """Over the entries of one argument, or entry by entry over several."""

    def value(*arguments: Array) -> Array:
        if len(arguments) == 1:
            return pairwise.reduce(arguments[0], axis=1, keepdims=True)
        return reduce(pairwise, arguments)

    def tangent(arguments: Sequence[Array], tangents: Sequence[Array]) -> Array:
        if len(arguments) == 1:
            return tangents[0][[int(position(arguments[0]))]]
        winner = position(np.concatenate(np.broadcast_arrays(*arguments)), axis=0).astype(int)
        return np.stack(np.broadcast_arrays(*tangents))[winner, np.arange(len(winner))]

    return Operation(value, tangent, None)


def _over_entries(function: Callable[..., Array]) -> Operation:
    return Operation(
        lambda a: function(a, axis=1, keepdims=True), lambda _, t: function(t[0], axis=0, keepdims=True)
    )


def _join(*parts: Array) -> Array:
    designs = max(map(len, parts))
    return np.concatenate([p if len(p) == designs else p.repeat(designs, axis=0) for p in parts], axis=1)


def _pick(array: Array, index: Array) -> Array:
    return array[:, [int(index[0, 0])]]


OPERATORS = {
    "+": _elementwise(np.add, lambda a, b: 1.0, lambda a, b: 1.0),
    "-": _elementwise(np.subtract, lambda a, b: 1.0, lambda a, b: -1.0),
    "*": _elementwise(np.multiply, lambda a, b: b, lambda a, b: a),
    "/": _elementwise(np.divide, lambda a, b: 1 / b, lambda a, b: -a / b**2),
    "**": _elementwise(np.power, lambda a, b: b * a ** (b - 1), lambda a, b: a**b * np.log(a)),
    "negate": _elementwise(np.negative, lambda a: -1.0),
    "list": Operation(_join, lambda _, tangents: np.vstack(tangents), None),
    "index": Operation(_pick, lambda arguments, t: t[0][[int(arguments[1][0, 0])]], 2),
}

FUNCTIONS = {
    "abs": _elementwise(np.abs, np.sign),
    "sqrt": _elementwise(np.sqrt, lambda a: 0.5 / np.sqrt(a)),
    "exp": _elementwise(np.exp, np.exp),
    "log": _elementwise(np.log, lambda a: 1 / a),
    "log2": _elementwise(np.log2, lambda a: 1 / (a * np.log(2))),
    "log10": _elementwise(np.log10, lambda a: 1 / (a * np.log(10))),
    "sin": _elementwise(np.sin, np.cos),
    "cos": _elementwise(np.cos, lambda a: -np.sin(a)),
    "tan": _elementwise(np.tan, lambda a: 1 / np.cos(a) ** 2),
    "asin": _elementwise(np.arcsin, lambda a: 1 / np.sqrt(1 - a**2)),
    "acos": _elementwise(np.arccos, lambda a: -1 / np.sqrt(1 - a**2)),
    "atan": _elementwise(np.arctan, lambda a: 1 / (1 + a**2)),
    "sinh": _elementwise(np.sinh, np.cosh),
    "cosh": _elementwise(np.cosh, np.sinh),
    "tanh": _elementwise(np.tanh, lambda a: 1 / np.cosh(a) ** 2),
    "radians": _elementwise(np.radians, lambda a: np.pi / 180),
    "degrees": _elementwise(np.degrees, lambda a: 180 / np.pi),
    "floor": _elementwise(np.floor, lambda a: 0.0),
    "ceil": _elementwise(np.ceil, lambda a: 0.0),
    "round": _elementwise(np.round, lambda a: 0.0),
    "atan2": _elementwise(np.arctan2, lambda a, b: b / (a**2 + b**2), lambda a, b: -a / (a**2 + b**2)),
    "hypot": _elementwise(np.hypot, lambda a, b: a / np.hypot(a, b), lambda a, b: b / np.hypot(a, b)),
    "pow": OPERATORS["**"],
    "min": _extreme(np.minimum, np.argmin),
    "max": _extreme(np.maximum, np.argmax),
    "sum": _over_entries(np.sum),
    "mean": _over_entries(np.mean),
}


def _unknown(arity: int) -> Operation:
    return Operation(lambda a, *_: np.full(a.shape, np.nan), lambda _, t: np.full(t[0].shape, np.nan), arity)


# One analysis cannot give a statistic. See `split_statistics`, which takes them out of a formula.
STATISTICS = {"expected": _unknown(1), "std": _unknown(1), "quantile": _unknown(2), "chance": _unknown(1)}

# An event is a margin that is positive where it happens, so a >= b must be positive at a = b.
EVENTS = {
    "reaches": _elementwise(lambda a, b: np.nextafter(a - b, np.inf), lambda a, b: 1.0, lambda a, b: -1.0)
}

OPERATIONS = OPERATORS | FUNCTIONS | STATISTICS | EVENTS
CONSTANTS = {"pi": np.pi}
