"""The type of the arrays that the packages pass around."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]  # values, and also masks and indices
