"""Weighing the entrants for one output by cross-validation."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from math import ceil
from typing import Any

import numpy as np

from surrogate.core.arrays import Array, Indices, rms
from surrogate.core.base import UncertainSurrogate
from surrogate.core.calibration import ROUND_OFF, calibration, relative_error
from surrogate.core.progress import in_stages, stage
from surrogate.models.auto.caps import UNLIMITED, find_limits
from surrogate.models.auto.entrants import (
    CAPPED,
    CHOOSY,
    DEFAULT,
    ENTRANTS,
    SMOOTH,
    TREES,
    VORONOI,
    choices_of,
    fit_entrant,
)
from surrogate.models.auto.mixture import Mixture, std_within

FOLDS = 5  # each fit sees four fifths of the rows; more folds cost time in proportion
FEWEST_ROWS = 10  # a contest on fewer held-out rows would be decided by luck
ENOUGH_HELD_OUT = 500  # further folds are skipped once this many rows were predicted
# An entrant leaves with so many times the leader's error after each fold. It would need 1.5 for any weight.
HOPELESS = (3.0, 2.2, 1.9, 1.7, 1.7)
LONG_TABLE = 300  # on a shorter one, a single blend nearly repeats kriging, and extrapolates less well
# Of the output's standard deviation: steps never reach the first, and a kink leaves kriging above the second.
BEYOND_TREES, ALL_BUT_EXACT = 0.05, 0.002
SHARPNESS = 3  # a fifth more error leaves a third of the weight
LEAST_WEIGHT = 0.1  # of the total: a lighter entrant hardly moves the mean, yet costs a fit and its storage
FAILURES = (ArithmeticError, MemoryError, ValueError)  # of one entrant, which need not end the contest


class Contest:
    """All entrants meet the same folds. The trees meet them last, and only if they stand a chance.

    Each fold's fit keeps the `choices_of` the fit to all rows, so that it need not search for them again.
    """

    def __init__(self, X: Array, y: Array, seed: int | None, fitted: dict[str, Any]) -> None:
        """`fitted` holds the entrants that have already been fitted to all rows."""
        self.X, self.y, self.seed, self.limits = X, y, seed, find_limits(X, y)
        self.notes: list[str] = []
        self._whole, self._running = dict(fitted), list[str]()
        folds = np.array_split(np.random.default_rng(seed).permutation(len(y)), FOLDS)
        self._folds = folds[: ceil(ENOUGH_HELD_OUT / len(folds[-1]))]
        # Each entrant's held-out predictions and standard errors; NaN in the folds that it did not meet.
        self._values: dict[str, Array] = {}
        self._stds: dict[str, Array] = {}

    def run(self) -> tuple[Mixture, Array]:
        """The mixture, fitted to all rows, and its held-out predictions (N,), NaN in skipped folds."""
        with stage(0.05, 0.15):
            self._fit_whole(DEFAULT)
        with stage(0.15, 0.35):
            blend = [VORONOI] * self._suits_blend()
        with stage(0.35, 0.7):
            self._race([*SMOOTH, *[CAPPED] * (self.limits != UNLIMITED), *blend])
        with stage(0.7, 0.9):
            if min(map(self._error, self._running)) * np.ptp(self.y) > BEYOND_TREES * self.y.std():
                self._race(TREES)
        held = np.concatenate(self._folds)
        weights = self._weights(held)
        predicted = np.sum([weight * self._values[name] for name, weight in weights.items()], axis=0)
        source = next((name for name in weights if name in self._stds), DEFAULT)
        factor = 1.0
        if list(weights) != [source]:
            factor = calibration((self.y - predicted)[held], self._stds[source][held])
        with stage(0.9, 1.0):
            models = {name: self._fit_whole(name) for name in dict.fromkeys([*weights, source])}
        errors: dict[str, float] = {}
        for name in [*sorted(self._running, key=self._error), *self._values]:
            errors.setdefault(ENTRANTS[name].family, self._error(name) * float(np.ptp(self.y)))
        return Mixture(models, weights, errors, source, factor, self.limits), predicted

    def _fit_whole(self, name: str) -> Any:
        if name not in self._whole:
            self._whole[name] = fit_entrant(name, self.X, self.y, self.seed, self.limits)
        return self._whole[name]

    def _suits_blend(self) -> bool:
        """On a long table, or if it finds regimes. There are none to find where kriging is all but exact."""
        if len(self.y) > LONG_TABLE:
            with suppress(*FAILURES):  # the race will say why
                self._fit_whole(VORONOI)
            return True
        if rms(self._whole[DEFAULT].loo_residuals_[:, 0]) < ALL_BUT_EXACT * self.y.std():
            return False
        try:
            return bool(self._fit_whole(VORONOI).regimes_)
        except FAILURES:
            return False

    def _race(self, names: Sequence[str]) -> None:
        """Predict each fold with these entrants, dropping any that fail or fall far behind."""
        self._running += names
        self._values |= {name: np.full(len(self.y), np.nan) for name in names}

        def meet(fold: int) -> None:
            in_stages(partial(self._try_fold, self._folds[fold]), [n for n in names if n in self._running])
            if len(rows := np.concatenate(self._folds[: fold + 1])) >= FEWEST_ROWS:
                errors = {name: self._error(name, rows) for name in self._running}
                limit = HOPELESS[fold] * min(errors.values())
                self._running = [name for name in errors if name == DEFAULT or errors[name] < limit]

        in_stages(meet, range(len(self._folds)))

    def _try_fold(self, held: Indices, name: str) -> None:
        try:
            self._predict_fold(name, held)
        except FAILURES as error:
            if name == DEFAULT:
                raise
            self.notes.append(f"Left out {name}, which failed: {error}")
            self._running.remove(name)
            del self._values[name]

    def _predict_fold(self, name: str, held: Indices) -> None:
        X, y = np.delete(self.X, held, 0), np.delete(self.y, held)
        choices = choices_of(self._fit_whole(name), X) if name in CHOOSY else {}
        model = fit_entrant(name, X, y, self.seed, self.limits, choices)
        if isinstance(model, UncertainSurrogate):
            values, stds = model.predict(self.X[held], return_std=True)
            known = self._stds.setdefault(name, np.full(len(self.y), np.nan))
            known[held] = std_within(values, stds, self.limits)
        else:
            values = model.predict(self.X[held])
        if not np.isfinite(values).all():
            raise ValueError("a prediction is not a number")
        self._values[name][held] = np.clip(values, *self.limits)

    def _error(self, name: str, rows: Indices | slice = slice(None)) -> float:
        residuals = (self.y - self._values[name])[rows]
        return float(relative_error(residuals[~np.isnan(residuals)], self.y))

    def _weights(self, held: Indices) -> dict[str, float]:
        """In proportion to (RMSE x mean absolute error)^-SHARPNESS, the heaviest first.

        Close rivals share the weight, as their order is mostly luck and their mean is better than either.
        The absolute error keeps one row from deciding. Weights fitted by least squares did less well.
        """
        misses = np.abs([(self.y - self._values[name])[held] for name in self._running]) / np.ptp(self.y)
        losses = np.maximum(np.sqrt(np.mean(misses**2, axis=1)) * misses.mean(axis=1), ROUND_OFF**2)
        weights = (losses.min() / losses) ** SHARPNESS
        weights[weights < LEAST_WEIGHT * weights.sum()] = 0
        order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
        return {self._running[k]: float(weights[k] / weights.sum()) for k in order}
