"""Designs spread over the box, evenly or as a table's rows are: what "the whole box" averages over."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from problems.arrays import Array
from problems.variables import Choice, Integer, Real, Variable, is_named
from surrogate.core.box import Box


@dataclass(frozen=True)
class Spread:
    """Independent `variables`. Each is spread evenly, unless `columns` has its sorted codes from a table."""

    variables: Mapping[str, Variable]
    columns: Mapping[str, Array] = field(default_factory=dict)

    def codes(self, shares: Array) -> Array:
        """(B, n), below which each variable lies for these shares (B, n) of the designs."""
        return np.column_stack(
            [
                _one_of(self.columns[name], share) if name in self.columns else quantile(variable, share)
                for (name, variable), share in zip(self.variables.items(), shares.T, strict=True)
            ]
        )

    def sample(self, count: int) -> Array:
        """Codes (count, n), which are the same at each call. `count` is a power of 2."""
        return self.codes(even_codes([Real(0, 1)] * len(self.variables), count, np.random.default_rng(0)))

    def resampled(self, rng: np.random.Generator) -> "Spread":
        """As another table from the same source might have been."""
        return replace(self, columns={n: np.sort(rng.choice(c, len(c))) for n, c in self.columns.items()})


def _one_of(codes: Array, share: Array) -> Array:
    return codes[np.minimum((share * len(codes)).astype(int), len(codes) - 1)]


def quantile(variable: Variable, share: Array) -> Array:
    """Codes that are uniform, or uniform in their logarithm, or equally likely to be each allowed value."""
    if isinstance(variable, Choice):
        return _one_of(np.array([variable.encode(value) for value in variable.values]), share)
    lower, upper = variable.lower, variable.upper
    if isinstance(variable, Integer):
        return np.minimum(np.floor(lower + share * (upper - lower + 1)), upper)
    if variable.step and not variable.log:
        return np.minimum(
            lower + variable.step * np.floor(share * ((upper - lower) / variable.step + 1)), upper
        )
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
