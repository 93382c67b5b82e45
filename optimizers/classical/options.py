"""Options that several methods share."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(ge=1)]


@dataclass(frozen=True)
class DifferenceOptions:
    """How to find the derivatives that the analysis does not return. `step` is relative."""

    differences: Literal["forward", "central", "adaptive"] = "forward"
    step: Fraction | None = None


@dataclass(frozen=True)
class GradientOptions(DifferenceOptions):
    """`scaling` is Sugimoto's, with C = `scaling_constant`. Without it, see `scaling.relative`."""

    scaling: bool = False
    scaling_constant: Positive | None = None
    normalize: bool = True
