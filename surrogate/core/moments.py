"""How a model's training inputs moved together, which their ranges alone do not tell."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from surrogate.core.arrays import Array, to_unit
from surrogate.core.plain_data import PlainData

MOST_INPUTS = 100  # the covariance grows with their square


@dataclass(frozen=True, eq=False)
class InputMoments(PlainData):
    """The mean (n,) and covariance (n, n) of `rows` samples, with each input's range scaled to 0 to 1."""

    rows: int
    mean: Array
    covariance: Array

    @classmethod
    def of(cls, X: Array) -> Self | None:
        """Those of X (N, n), or None if it has too many columns."""
        if X.shape[1] > MOST_INPUTS:
            return None
        U = to_unit(X)
        offsets = U - U.mean(axis=0)
        return cls(len(X), U.mean(axis=0), offsets.T @ offsets / len(X))

    @classmethod
    def restore(cls, data: Any, inputs: int) -> Self | None:
        """From a saved model with so many `inputs`. Older files hold none."""
        if data is None:
            return None
        mean, covariance = (np.array(data[key], dtype=float) for key in ("mean", "covariance"))
        return cls(int(data["rows"]), mean.reshape(inputs), covariance.reshape(inputs, inputs))

    def correlation(self) -> Array:
        """(n, n). A constant input is correlated with no other."""
        std = np.sqrt(np.maximum(np.diag(self.covariance), 1e-24))
        correlation = self.covariance / np.outer(std, std)
        np.fill_diagonal(correlation, 1.0)
        return correlation
