"""Everything about a blend that is chosen once and then held fixed as samples are added."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate.core.transforms import InterveningVariables, ResponseTransform


@dataclass(frozen=True, eq=False)
class Metric:
    """Coordinates in which distance is measured: intervening variables times `rates` (n,)."""

    variables: InterveningVariables
    rates: np.ndarray

    def forward(self, X: np.ndarray) -> np.ndarray:
        return self.variables.forward(X) * self.rates

    def derivative(self, X: np.ndarray) -> np.ndarray:
        return self.variables.derivative(X) * self.rates

    def to_data(self) -> dict[str, Any]:
        return {"variables": self.variables.to_data(), "rates": self.rates.tolist()}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Metric:
        return cls(InterveningVariables.from_data(data["variables"]), np.array(data["rates"], dtype=float))


@dataclass(frozen=True, eq=False)
class OutputSettings:
    """How one output's quadratics are fitted: to `transform`(y), in the coordinates of `metric`.

    `nugget` is the noise variance over the signal's. It always steadies the slopes; `mode` says whether each
    quadratic still passes through its sample ("interpolate") or not ("smooth"), or is the table's "mean".
    A raw error estimate s is reported as `std_scale` s^`std_power`.
    """

    metric: Metric
    transform: ResponseTransform
    nugget: float = 0.0
    mode: str = "interpolate"
    std_scale: float = 1.0
    std_power: float = 1.0

    def to_data(self) -> dict[str, Any]:
        return {**vars(self), "metric": self.metric.to_data(), "transform": self.transform.to_data()}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> OutputSettings:
        if data["mode"] not in ("interpolate", "smooth", "mean"):
            raise ValueError(f"unknown mode {data['mode']!r}")
        metric, transform = Metric.from_data(data["metric"]), ResponseTransform.from_data(data["transform"])
        return cls(
            metric,
            transform,
            float(data["nugget"]),
            data["mode"],
            float(data["std_scale"]),
            float(data["std_power"]),
        )


@dataclass(frozen=True, eq=False)
class Settings:
    """`geometry` gives the cells and neighbours that all `outputs` share.

    Samples closer than `resolution`, in that geometry, are thinned where they would crowd out the rest.
    """

    geometry: Metric
    outputs: tuple[OutputSettings, ...]
    local: str
    degree: int
    neighbours: int
    resolution: float

    def to_data(self) -> dict[str, Any]:
        outputs = [output.to_data() for output in self.outputs]
        return {**vars(self), "geometry": self.geometry.to_data(), "outputs": outputs}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Settings:
        outputs = tuple(OutputSettings.from_data(output) for output in data["outputs"])
        geometry = Metric.from_data(data["geometry"])
        return cls(
            geometry,
            outputs,
            str(data["local"]),
            int(data["degree"]),
            int(data["neighbours"]),
            float(data["resolution"]),
        )
