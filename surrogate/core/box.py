"""The unit box in which distances are measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

LOGARITHMIC_RATIO = 5.0  # over a narrower range, even and logarithmic spacing differ little
SHIFT = 0.08  # of the upper bound: a plain logarithm would crowd the samples at a lower bound near 0


@dataclass(frozen=True)
class Box:
    """Bounds (n,), and which variables are spaced between them as log(x + shift).

    One with a `knee` above 0 is spaced as asinh(x / knee): evenly below the knee, and by ratios beyond it.
    """

    lower: np.ndarray
    upper: np.ndarray
    logarithmic: np.ndarray
    shift: np.ndarray | float = 0.0
    knee: np.ndarray | None = None

    @classmethod
    def spanning(cls, lower: np.ndarray, upper: np.ndarray, logarithmic: np.ndarray | bool = False) -> "Box":
        """A positive variable whose bounds differ fivefold or more gets a shifted logarithm unasked."""
        wide = (lower > 0) & (upper >= LOGARITHMIC_RATIO * lower)
        shift = np.where(wide & ~np.array(logarithmic), SHIFT * upper, 0.0)
        return cls(lower, upper, logarithmic | wide, shift)

    def part(self, axes: np.ndarray) -> "Box":
        """The box of only these variables."""
        shift, knee = (self.shift + 0 * self.lower)[axes], None if self.knee is None else self.knee[axes]
        return Box(self.lower[axes], self.upper[axes], self.logarithmic[axes], shift, knee)

    def with_knees(self, knee: np.ndarray) -> "Box":
        """The same bounds, with asinh spacing wherever `knee` (n,) is above 0."""
        logarithmic, shift = self.logarithmic & (knee == 0), np.where(knee, 0.0, self.shift)
        return Box(self.lower, self.upper, logarithmic, shift, knee)

    @cached_property
    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The stretched lower bounds, and the distances from them to the upper ones."""
        start = self._stretch(self.lower)
        width = self._stretch(self.upper) - start
        return start, np.where(width > 0, width, 1.0)

    def unit(self, x: np.ndarray) -> np.ndarray:
        """u (..., n), from 0 at the lower bounds to 1 at the upper."""
        start, width = self._ends
        return (self._stretch(x) - start) / width

    def raw(self, u: np.ndarray) -> np.ndarray:
        """The inverse of `unit`."""
        start, width = self._ends
        x = start + u * width
        if self.knee is not None:
            x = np.where(self.knee, self.knee * np.sinh(np.where(self.knee, x, 0.0)), x)
        return np.exp(x, out=x, where=self.logarithmic) - self.shift

    def slope(self, x: np.ndarray) -> np.ndarray:
        """dx/du at x."""
        others = 1.0 if self.knee is None else np.where(self.knee, np.hypot(x, self.knee), 1.0)
        return self._ends[1] * np.where(self.logarithmic, x + self.shift, others)

    def _stretch(self, x: np.ndarray) -> np.ndarray:
        if self.knee is not None:
            x = np.where(self.knee, np.arcsinh(x / np.where(self.knee, self.knee, 1.0)), x)
        return np.log(np.maximum(x + self.shift, 1e-300), out=np.array(x, float), where=self.logarithmic)
