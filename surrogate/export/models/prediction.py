"""What the description of a model gives."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from surrogate.export.functions import placed
from surrogate.export.graph import Node


class Prediction(NamedTuple):
    """The outputs' `value`, and a function for their standard errors if the model has any.

    Those are described only when asked for, since they may take a number for every pair of samples.
    """

    value: Node
    std: Callable[[], Node] | None = None


def side_by_side(parts: Sequence[tuple[Any, Prediction]]) -> Prediction:
    """From predictions of some outputs each, with the places of those."""
    value = placed((places, part.value) for places, part in parts)
    stds = [(places, part.std) for places, part in parts if part.std]
    if len(stds) < len(parts):
        return Prediction(value)
    return Prediction(value, lambda: placed((places, std()) for places, std in stds))
