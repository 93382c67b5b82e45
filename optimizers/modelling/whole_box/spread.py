"""Designs spread evenly over the box: what "the whole box" averages over."""

from collections.abc import Iterable, Sequence

import numpy as np

from problems.arrays import Array
from problems.variables import Choice, Integer, Real, Variable, is_named
from surrogate.core.box import Box


def quantile(variable: Variable, share: Array) -> Array:
    """Codes that are uniform, or uniform in their logarithm, or equally likely to be each allowed value."""
    if isinstance(variable, Choice):
        codes = np.array([variable.encode(value) for value in variable.values])
        return codes[np.minimum((share * len(codes)).astype(int), len(codes) - 1)]
    lower, upper = variable.lower, variable.upper
    if isinstance(variable, Integer):
        return np.minimum(np.floor(lower + share * (upper - lower + 1)), upper)
    if variable.log:
        return np.clip(np.exp(np.log(lower) + share * (np.log(upper) - np.log(lower))), lower, upper)
    return lower + share * (upper - lower)


def even_codes(variables: Iterable[Variable], count: int, rng: np.random.Generator) -> Array:
    """(count, n) from a scrambled Sobol' sequence. `count` is a power of 2."""
    from scipy.stats import qmc  # it takes half a second to load

    variables = list(variables)
    shares = qmc.Sobol(len(variables), rng=rng).random(count)
    return np.column_stack([quantile(v, share) for v, share in zip(variables, shares.T, strict=True)])


def encoded(variables: Sequence[Variable], codes: Array) -> Array:
    """A model's inputs, as for a table: each name of a choice but the first has a column of 0 and 1."""
    return np.column_stack(
        [
            column[:, None] == np.arange(min(variable.upper, 1), variable.upper + 1)
            if is_named(variable)
            else column
            for variable, column in zip(variables, codes.T, strict=True)
        ]
    ).astype(float)


def input_box(variables: Sequence[Variable]) -> Box:
    """The bounds of those inputs."""
    sides = [
        (0.0, 1.0, False) if is_named(v) else (v.lower, v.upper, isinstance(v, Real) and v.log)
        for v in variables
        for _ in range(max(int(v.upper), 1) if is_named(v) else 1)
    ]
    lower, upper, logarithmic = np.array(sides, float).T
    return Box(lower, upper, logarithmic.astype(bool))
