"""How an input scatters about its nominal value."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real as Number
from typing import Any

import numpy as np

from problems.arrays import Array
from problems.errors import ProblemError, shorten

REACH = 8.0  # standard normal units, beyond which lies a chance of 1e-15
# Points of a table of quantiles: steps of 0.005 in z to compute with, and of 0.025 for the journal.
FINE, COARSE = 3201, 641
TABLE = "table"
FAMILIES = ("normal", "lognormal", "gumbel", "weibull", "uniform")


@dataclass(frozen=True, repr=False)
class Scatter:
    """An input's actual value is its nominal one plus Q(Phi(z)) - `centre`, for a standard normal z.

    Q is the quantile function of SciPy's distribution `family` with the `parameters` (shapes, location,
    scale). A distribution that SciPy cannot rebuild from a name is a `TABLE` of Q at even steps of z.
    """

    family: str
    parameters: tuple[float, ...]
    centre: float = 0.0

    def __repr__(self) -> str:
        numbers = ", ".join(f"{value:.6g}" for value in self.parameters)
        return "a distribution of your own" if self.family == TABLE else f"{self.family}({numbers})"

    def offsets(self, z: Array) -> Array:
        if self.family == "norm":
            return self.parameters[0] - self.centre + self.parameters[1] * z
        return np.interp(z, *self._table)

    def normal(self, offsets: Array) -> Array:
        """The inverse of `offsets`. A value that the input never takes is at `REACH` or beyond."""
        if self.family == "norm":
            return (offsets + self.centre - self.parameters[0]) / self.parameters[1]
        return np.interp(offsets, *self._table[::-1])

    @cached_property
    def std(self) -> float:
        z = np.linspace(-REACH, REACH, FINE)
        return math.sqrt(np.cov(self.offsets(z), aweights=np.exp(-(z**2) / 2), ddof=0))

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        if self.family == TABLE:
            values = np.array(self.parameters)
        else:
            from scipy import stats

            values = _quantiles(getattr(stats, self.family)(*self.parameters), FINE)
        return np.linspace(-REACH, REACH, len(values)), values - self.centre

    def to_data(self) -> dict[str, Any]:
        return {"family": self.family, "parameters": list(self.parameters), "centre": self.centre}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Scatter":
        from scipy import stats

        family = str(data["family"])
        if family != TABLE and not isinstance(getattr(stats, family, None), stats.rv_continuous):
            raise ProblemError(f"SciPy has no distribution {shorten(family)!r}.")
        return cls(family, tuple(map(float, data["parameters"])), float(data["centre"]))


def is_distribution(given: Any) -> bool:
    return hasattr(given, "ppf") or hasattr(given, "icdf")


def read_scatter(given: Any) -> Scatter | None:
    """From a standard deviation, or a SciPy distribution of the error."""
    if given is None or isinstance(given, Scatter):
        return given
    if is_distribution(given):
        return _read_distribution(given)
    if isinstance(given, bool) or not isinstance(given, Number) or not 0 <= float(given) < math.inf:
        raise ProblemError(
            "The scatter must be a standard deviation from 0 up, in the variable's own units, or a "
            f"distribution of the error, not {shorten(repr(given))}."
        )
    return Scatter("norm", (0.0, float(given))) if given else None


def _read_distribution(given: Any) -> Scatter:
    from scipy import stats

    family: Any = getattr(given, "dist", given)
    if isinstance(family, stats.rv_discrete) or type(given).__name__ == "Binomial":
        raise ProblemError("A distribution must be continuous. Round its value in the analysis.")
    name = getattr(family, "name", None) or ""
    if getattr(stats, name, None) is given:
        raise ProblemError(f"Give the distribution its parameters, as in {name}(...).")
    with np.errstate(all="ignore"):
        variance = given.var() if hasattr(given, "var") else given.variance()
    if np.ndim(variance):
        raise ProblemError("The distribution has arrays for parameters. Give each input one of its own.")
    if not 0 < variance < math.inf:
        raise ProblemError(
            f"The distribution's variance is {variance}, and must be finite and above 0. "
            "Check its parameters, or truncate it."
        )
    if type(getattr(stats, name, None)) is not type(family):
        return Scatter(TABLE, tuple(_quantiles(given, COARSE).tolist()))
    keys = [*(getattr(stats, name).shapes or "").replace(",", " ").split(), "loc", "scale"]
    values = {"loc": 0.0, "scale": 1.0} | dict(zip(keys, given.args, strict=False)) | given.kwds
    return Scatter(name, tuple(float(values[key]) for key in keys))


def _quantiles(distribution: Any, count: int) -> Array:
    """At even steps of z. Each half comes from its own tail, where chances keep their digits."""
    from scipy.special import ndtr

    z, old = np.linspace(-REACH, REACH, count), hasattr(distribution, "ppf")
    below, above = (distribution.ppf, distribution.isf) if old else (distribution.icdf, distribution.iccdf)
    with np.errstate(all="ignore"):
        values = np.r_[below(ndtr(z[z < 0])), above(ndtr(-z[z >= 0]))]
    return np.maximum.accumulate(np.interp(z, z[np.isfinite(values)], values[np.isfinite(values)]))


def named_distribution(family: str, first: float, second: float) -> Any:
    """One of `FAMILIES`, from its mean and standard deviation; or from its ends, if it is uniform.

    With mean m, standard deviation s and c = ln(1 + s^2 / m^2): a Gumbel has the scale s sqrt(6) / pi, a
    lognormal has sigma^2 = c and the median m exp(-c / 2), and a Weibull's shape 1 / k solves
    ln Gamma(1 + 2 k) - 2 ln Gamma(1 + k) = c.
    """
    from scipy import optimize, special, stats

    if family == "uniform":
        if first >= second:
            raise ProblemError("Give a uniform distribution its ends, the lower one first.")
        return stats.uniform(first, second - first)
    mean, std = first, second
    if std <= 0:
        raise ProblemError(f"Give [mean, standard deviation], with the second above 0, not {std:g}.")
    if family == "normal":
        return stats.norm(mean, std)
    if family == "gumbel":
        scale = std * math.sqrt(6) / math.pi
        return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
    if mean <= 0 or not 1e-5 <= std / mean <= 100:
        raise ProblemError(
            f"A {family} distribution needs a mean above 0, and a standard deviation of 1e-5 to 100 times it."
        )
    excess = math.log1p((std / mean) ** 2)
    if family == "lognormal":
        return stats.lognorm(math.sqrt(excess), scale=mean * math.exp(-excess / 2))
    inverse = optimize.brentq(
        lambda k: special.gammaln(1 + 2 * k) - 2 * special.gammaln(1 + k) - excess, 1e-6, 20.0, xtol=1e-15
    )
    return stats.weibull_min(1 / inverse, scale=mean / special.gamma(1 + inverse))
