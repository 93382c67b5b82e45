"""The model of one output of an AutoRegressor: a weighted mean of fitted entrants."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate.core.calibration import NORMAL_95
from surrogate.core.saving import restore, to_data
from surrogate.core.transforms import Array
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
        return self.std_factor * within_limits(values, stds, self.limits)[1]

    def to_data(self) -> dict[str, Any]:
        return vars(self) | {
            "models": {name: to_data(model) for name, model in self.models.items()},
            "limits": [limit if np.isfinite(limit) else None for limit in self.limits],
        }

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Mixture:
        if "choice" in data:
            data = _from_version_1(data)
        low, high = data["limits"]
        return cls(
            {name: restore(model) for name, model in data["models"].items()},
            {name: float(weight) for name, weight in data["weights"].items()},
            dict(data["errors"]),
            data["std_source"],
            float(data["std_factor"]),
            (-np.inf if low is None else float(low), np.inf if high is None else float(high)),
        )


def within_limits(values: Array, stds: Array, limits: Limits) -> tuple[Array, Array]:
    """The clipped values, and standard errors that reach the farther end of the clipped 95 % interval."""
    if limits == UNLIMITED:
        return values, stds
    low, middle, high = (np.clip(values + side * NORMAL_95 * stds, *limits) for side in (-1, 0, 1))
    return middle, np.maximum(high - middle, middle - low) / NORMAL_95


def _from_version_1(data: dict[str, Any]) -> dict[str, Any]:
    """One model, and kriging beside it if it has no standard errors."""
    choice, borrowed = data["choice"], data["std_model"]
    return data | {
        "models": {choice: data["model"]} | ({DEFAULT: borrowed} if borrowed else {}),
        "weights": {choice: 1.0},
        "std_source": DEFAULT if borrowed else choice,
        "limits": [None, None],
    }
