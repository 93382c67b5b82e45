"""Everything about a blend that is chosen once and then held fixed as samples are added."""

from dataclasses import dataclass

from surrogate.core.arrays import Array
from surrogate.core.plain_data import PlainData
from surrogate.core.transforms import InterveningVariables, ResponseTransform


@dataclass(frozen=True, eq=False)
class Metric(PlainData):
    """Coordinates in which distance is measured: intervening variables times `rates` (n,)."""

    variables: InterveningVariables
    rates: Array

    def forward(self, X: Array) -> Array:
        return self.variables.forward(X) * self.rates

    def derivative(self, X: Array) -> Array:
        return self.variables.derivative(X) * self.rates


@dataclass(frozen=True, eq=False)
class OutputSettings(PlainData):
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

    def __post_init__(self) -> None:
        if self.mode not in ("interpolate", "smooth", "mean"):
            raise ValueError(f"unknown mode {self.mode!r}")


@dataclass(frozen=True, eq=False)
class Settings(PlainData):
    """`geometry` gives the cells and neighbours that all `outputs` share.

    Samples closer than `resolution`, in that geometry, are thinned where they would crowd out the rest.
    """

    geometry: Metric
    outputs: tuple[OutputSettings, ...]
    local: str
    degree: int
    neighbours: int
    resolution: float
