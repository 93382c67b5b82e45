"""The score: how many distinct analyses a method needs to come close to a case's optimum."""

import time
import zlib
from collections.abc import Callable

import numpy as np

from .case import Case


class Finished(BaseException):
    """The run is over. Not an `Exception`, so that no optimiser takes it for a failed analysis."""


class Meter:
    """Stands between a method and a case. Calling it with a design returns [f, g1, ...].

    `to_1pct` and `to_01pct` are the number of distinct designs analysed when one was first feasible and
    within 1 % and 0.1 % of the optimum, or None. Both are judged without ripple and before any change of
    units. Feasible means every g <= 1e-4, or twice the ripple if that is larger. The run also ends, as a
    miss, once it has taken `cpu_cap` seconds, or `until()` holds.
    """

    def __init__(
        self, case: Case, budget: int | None = None, cpu_cap: float = np.inf, until: Callable[[], bool] = bool
    ) -> None:
        self._until = until
        self.case = case
        self.budget = case.budget if budget is None else budget
        self.to_1pct: int | None = None
        self.to_01pct: int | None = None
        self.score: int | None = None  # analyses to the case's target
        self.gap = np.inf
        self.capped = False
        self._deadline = time.process_time() + cpu_cap
        self._shown: dict[bytes, np.ndarray] = {}

    @property
    def used(self) -> int:
        return len(self._shown)

    @property
    def done(self) -> bool:
        return self.score is not None or self.used >= self.budget or self.capped or self._until()

    def __call__(self, x: np.ndarray) -> np.ndarray:
        if self.done:
            raise Finished
        x = np.clip(np.asarray(x, dtype=float), self.case.lower, self.case.upper)
        key = x.tobytes()
        if key not in self._shown:
            truth = np.asarray(self.case.function(x), dtype=float)
            shown = (truth + self._ripple(key, truth)) * self.case.units
            self._shown[key] = self.case.distort(x, shown) if self.case.distort else shown
            self._judge(truth)
            self.capped = not self.done and time.process_time() > self._deadline
        return self._shown[key].copy()

    def in_unit_box(self, u: np.ndarray) -> np.ndarray:
        return self(self.case.from_unit(u))

    def _ripple(self, key: bytes, truth: np.ndarray) -> np.ndarray:
        """Relative in f and absolute in g. Seeded by the design, so it repeats, as remeshing does."""
        noise = self.case.ripple * np.random.default_rng(zlib.crc32(key)).standard_normal(len(truth))
        noise[0] *= truth[0]
        return noise

    def _judge(self, truth: np.ndarray) -> None:
        self.gap = min(self.gap, self.case.gap(truth))
        if self.score is None and self.gap <= self.case.target:
            self.score = self.used
        if self.to_1pct is None and self.gap <= 1e-2:
            self.to_1pct = self.used
        if self.to_01pct is None and self.gap <= 1e-3:
            self.to_01pct = self.used
