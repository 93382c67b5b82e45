"""What `options` may hold. Each name means the same for every recipe that takes it.

accuracy : how closely the answer must be known before the run may stop. Each class says of what.
patience : how many analyses in a row must show no gain by that measure. Without it, the budget is used.
    "auto" is 10 + 5 n, or for one objective as few as 3 if the model predicts the whole box well.
initial : the number of designs that are analysed before the first model.
raw_inputs : give another library's regressor the problem's own units, not the unit box.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

Share = Annotated[float, Field(gt=0, lt=1)]
Initial = Annotated[int, Field(ge=2, le=100_000)] | None


@dataclass(frozen=True)
class EstimateOptions:
    """`accuracy` is the error of the estimates that decide the answer, as a share of their range."""

    accuracy: Share = 1e-3
    patience: Annotated[int, Field(ge=0)] | Literal["auto"] | None = None
    initial: Initial = None


@dataclass(frozen=True)
class DescentOptions(EstimateOptions):
    """A basin is finished when its predicted gain is below `accuracy` times the objective's variation."""

    accuracy: Share = 3e-5
    raw_inputs: bool = False


@dataclass(frozen=True)
class FrontOptions(DescentOptions):
    """`accuracy` is a share of the hypervolume."""

    accuracy: Share = 5e-3


@dataclass(frozen=True)
class ExploreOptions:
    """`accuracy` is every response's estimated RMSE over its standard deviation.

    responses : those to model. Default: all that a function returns, or that the study names of a program's.
    """

    accuracy: Share | None = None
    responses: Annotated[list[str], Field(min_length=1)] | str | None = None
    initial: Initial = None


@dataclass(frozen=True)
class NoOptions:
    """For a method that has none."""
