"""The model of one output of an AutoRegressor: a weighted mean of fitted entrants."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from surrogate.core.arrays import Array
from surrogate.core.calibration import NORMAL_95
from surrogate.core.saving import restore, to_data
from surrogate.models.auto.caps import UNLIMITED, Limits
from surrogate.models.auto.entrants import DEFAULT, ENTRANTS


@dataclass(frozen=True, eq=False)
class Mixture:
    """y = sum_k weights_k clip(models_k(x), limits), with `std_factor` times `std_source`'s standard error.

    `models` and `weights` go by the entrants' names, the heaviest first. The source may have no weight.
    `errors` holds each family's held-out RMSE.
    """

    models: dict[str, Any]
    weights: dict[str, float]
    errors: dict[str, float]
    std_source: str = DEFAULT
    std_factor: float = 1.0
    limits: Limits = UNLIMITED

    def __post_init__(self) -> None:
        if not set(self.weights) <= set(self.models) <= set(ENTRANTS):
            raise ValueError("it names an unknown family of models")

    @property
    def leader(self) -> str:
        return max(self.weights, key=self.weights.__getitem__)

    def predict(self, X: Array) -> Array:
        parts = [w * np.clip(self.models[name].predict(X), *self.limits) for name, w in self.weights.items()]
        return np.sum(parts, axis=0)

    def gradient(self, X: Array) -> Array:
        """(Q, n). A model adds no slope where it is cut off by a limit."""
        total = np.zeros_like(X)
        for name, weight in self.weights.items():
            slopes = self.models[name].predict_gradient(X)
            if self.limits != UNLIMITED:
                values = self.models[name].predict(X)
                slopes[values != np.clip(values, *self.limits)] = 0
            total += weight * slopes
        return total

    def std(self, X: Array) -> Array:
        values, stds = self.models[self.std_source].predict(X, return_std=True)
        return self.std_factor * std_within(values, stds, self.limits)

    def to_data(self) -> dict[str, Any]:
        return vars(self) | {
            "models": {name: to_data(model) for name, model in self.models.items()},
            "limits": [limit if np.isfinite(limit) else None for limit in self.limits],
        }

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        if "choice" in data:  # version 1: one model, and kriging beside it if it has no standard errors
            choice, borrowed = data["choice"], data["std_model"]
            models = {choice: restore(data["model"])} | ({DEFAULT: restore(borrowed)} if borrowed else {})
            source = DEFAULT if borrowed else choice
            return cls(models, {choice: 1.0}, dict(data["errors"]), source, float(data["std_factor"]))
        low, high = data["limits"]
        return cls(
            {name: restore(model) for name, model in data["models"].items()},
            {name: float(weight) for name, weight in data["weights"].items()},
            dict(data["errors"]),
            data["std_source"],
            float(data["std_factor"]),
            (-np.inf if low is None else float(low), np.inf if high is None else float(high)),
        )


def std_within(values: Array, stds: Array, limits: Limits) -> Array:
    """Standard errors that reach the farther end of the 95 % interval, once that is clipped to `limits`."""
    if limits == UNLIMITED:
        return stds
    low, middle, high = (np.clip(values + side * NORMAL_95 * stds, *limits) for side in (-1, 0, 1))
    return np.maximum(high - middle, middle - low) / NORMAL_95
