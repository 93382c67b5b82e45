"""How a model's training inputs moved together, which their ranges alone do not tell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate.core.transforms import Array

MOST_INPUTS = 100  # the covariance grows with their square


@dataclass(frozen=True, eq=False)
class InputMoments:
    """The mean (n,) and covariance (n, n) of `rows` samples, with each input's range scaled to 0 to 1."""

    rows: int
    mean: Array
    covariance: Array

    @classmethod
    def of(cls, X: Array) -> InputMoments | None:
        if X.shape[1] > MOST_INPUTS:
            return None
        span = np.ptp(X, axis=0)
        U = (X - X.min(axis=0)) / np.where(span > 0, span, 1.0)
        offsets = U - U.mean(axis=0)
        return cls(len(X), U.mean(axis=0), offsets.T @ offsets / len(X))

    @classmethod
    def from_data(cls, data: Any, inputs: int) -> InputMoments | None:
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
