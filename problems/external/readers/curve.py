"""A solver's curve at fixed abscissae, so that it can be compared however the solver stepped."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from problems.arrays import Array, real_array
from problems.errors import AnalysisError, ProblemError, suggestion
from problems.external.readers.reading import MAX_ENTRIES, Reading
from problems.external.settings import AnyText, Finite, Settings

OVERHANG = 1e-5  # of the curve's span: printing rounds its ends


def _listed(given: Any) -> Any:
    if isinstance(given, str):
        raise ProblemError(f"There is no data {given!r}. Name an entry of [data], or give a list of numbers.")
    return given.tolist() if hasattr(given, "tolist") else given


class Curve(Settings):
    """`along` names the solver's own abscissae, and `at` holds those at which the curve is wanted."""

    along: AnyText | None = None
    at: (
        Annotated[list[Finite], Field(min_length=1, max_length=MAX_ENTRIES), BeforeValidator(_listed)] | None
    ) = None

    @model_validator(mode="after")
    def _check_curve(self) -> Self:
        if (self.along is None) != (self.at is None):
            raise ProblemError("Give both along, the solver's abscissae, and at, those of the measurements.")
        return self


def resample(curves: Mapping[str, Curve], found: Mapping[str, Any]) -> dict[str, Any]:
    """The values or `Reading`s, with each curve at its own abscissae, and without the solver's."""
    kept = {name: value for name, value in found.items() if all(name != c.along for c in curves.values())}
    for name, curve in curves.items():
        if curve.along is None or name not in found:
            continue
        if curve.along not in found:
            hint = suggestion(curve.along, found)
            raise AnalysisError(f"Response {name!r} lies along {curve.along!r}, which was not found.{hint}")
        x, y = (v.value if isinstance(v, Reading) else v for v in (found[curve.along], found[name]))
        try:
            values = interpolate(real_array(x).ravel(), real_array(y).ravel(), np.array(curve.at))
        except (ValueError, TypeError) as error:
            raise AnalysisError(
                f"Response {name!r} along {curve.along!r}: {str(error).rstrip('.')}."
            ) from None
        kept[name] = replace(found[name], value=values) if isinstance(found[name], Reading) else values
    return kept


def interpolate(x: Array, y: Array, at: Array) -> Array:
    """By monotone cubics, which neither overshoot at a step nor leave the ripple that straight lines would.

    Where an abscissa is repeated, as at an event, its last value counts. Nothing is extrapolated.
    """
    from scipy.interpolate import PchipInterpolator

    if len(x) != len(y):
        raise ValueError(f"it has {len(y)} values for {len(x)} abscissae")
    if not np.isfinite(x.sum() + y.sum()):
        raise ValueError("a value is not finite")
    last = np.r_[x[1:] != x[:-1], True]
    x, y = x[last], y[last]
    if len(x) < 2:
        raise ValueError("a curve needs at least two points")
    if x[0] > x[-1]:
        x, y = x[::-1], y[::-1]
    for turn in np.flatnonzero(np.diff(x) < 0):
        raise ValueError(f"the abscissae turn back at {x[turn]:g}. Read one branch, with after and until")
    slack = OVERHANG * (x[-1] - x[0])
    if at.min() < x[0] - slack or at.max() > x[-1] + slack:
        raise ValueError(
            f"the curve runs from {x[0]:g} to {x[-1]:g}, but is wanted from {at.min():g} to {at.max():g}. "
            "Check that the solver finished, and that both use the same unit"
        )
    return PchipInterpolator(x, y)(np.clip(at, x[0], x[-1]))
