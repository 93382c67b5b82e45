"""Weighing the entrants for one output by cross-validation."""

from typing import Any

import numpy as np

from surrogate.core.arrays import Array
from surrogate.core.base import UncertainSurrogate
from surrogate.core.calibration import ROUND_OFF, calibration, relative_error
from surrogate.models.auto.caps import find_limits
from surrogate.models.auto.entrants import DEFAULT, ENTRANTS, VORONOI, entrants_for, fit_entrant
from surrogate.models.auto.mixture import Mixture, std_within

FOLDS = 5  # each fit sees four fifths of the rows; more folds cost time in proportion
FEWEST_ROWS = 10  # a contest on fewer held-out rows would be decided by luck
ENOUGH_HELD_OUT = 500  # further folds are skipped once this many rows were predicted
HOPELESS = 3.0  # an entrant with this many times the leader's error leaves the contest
SHARPNESS = 3  # a fifth more error leaves a third of the weight
LEAST_WEIGHT = 0.1  # of the total: a lighter entrant hardly moves the mean, yet costs a fit and its storage
FAILURES = (ArithmeticError, MemoryError, ValueError)  # of one entrant, which need not end the contest


class Contest:
    """All entrants meet the same folds, and choose their settings anew inside each."""

    def __init__(self, X: Array, y: Array, seed: int | None) -> None:
        self.X, self.y, self.seed, self.limits = X, y, seed, find_limits(X, y)
        self.notes: list[str] = []
        self._whole: dict[str, Any] = {}  # the entrants that have been fitted to all rows
        self._running = entrants_for(len(y), self.limits, self._has_regimes())
        # Each entrant's held-out predictions and standard errors; NaN in the folds that it did not meet.
        self._values = {name: np.full(len(y), np.nan) for name in self._running}
        self._stds: dict[str, Array] = {}

    def run(self) -> tuple[Mixture, Array]:
        """The mixture, fitted to all rows, and its held-out predictions (N,), NaN in skipped folds."""
        held = self._cross_validate()
        weights = self._weights(held)
        predicted = np.sum([weight * self._values[name] for name, weight in weights.items()], axis=0)
        source = next((name for name in weights if name in self._stds), DEFAULT)
        factor = 1.0
        if list(weights) != [source]:
            factor = calibration((self.y - predicted)[held], self._stds[source][held])
        models = {name: self._fit_whole(name) for name in dict.fromkeys([*weights, source])}
        errors: dict[str, float] = {}
        for name in [*sorted(self._running, key=self._error), *self._values]:
            errors.setdefault(ENTRANTS[name].family, self._error(name) * float(np.ptp(self.y)))
        return Mixture(models, weights, errors, source, factor, self.limits), predicted

    def _fit_whole(self, name: str) -> Any:
        if name not in self._whole:
            self._whole[name] = fit_entrant(name, self.X, self.y, self.seed, self.limits)
        return self._whole[name]

    def _has_regimes(self) -> bool:
        try:
            return bool(self._fit_whole(VORONOI).regimes_)
        except FAILURES:
            return False

    def _cross_validate(self) -> np.ndarray:
        """Predict each fold, dropping entrants that fail or fall far behind. Returns the rows held out."""
        done = np.zeros(len(self.y), dtype=bool)
        for held in np.array_split(np.random.default_rng(self.seed).permutation(len(self.y)), FOLDS):
            for name in list(self._running):
                try:
                    self._predict_fold(name, held)
                except FAILURES as error:
                    if name == DEFAULT:
                        raise
                    self.notes.append(f"Left out {name}, which failed: {error}")
                    self._running.remove(name)
                    del self._values[name]
            done[held] = True
            if done.sum() >= FEWEST_ROWS:
                limit = HOPELESS * min(map(self._error, self._running))
                self._running = [n for n in self._running if n == DEFAULT or self._error(n) < limit]
            if done.sum() >= ENOUGH_HELD_OUT:
                break
        return done

    def _predict_fold(self, name: str, held: np.ndarray) -> None:
        model = fit_entrant(name, np.delete(self.X, held, 0), np.delete(self.y, held), self.seed, self.limits)
        if isinstance(model, UncertainSurrogate):
            values, stds = model.predict(self.X[held], return_std=True)
            known = self._stds.setdefault(name, np.full(len(self.y), np.nan))
            known[held] = std_within(values, stds, self.limits)
        else:
            values = model.predict(self.X[held])
        if not np.isfinite(values).all():
            raise ValueError("a prediction is not a number")
        self._values[name][held] = np.clip(values, *self.limits)

    def _error(self, name: str) -> float:
        residuals = self.y - self._values[name]
        return float(relative_error(residuals[~np.isnan(residuals)], self.y))

    def _weights(self, held: np.ndarray) -> dict[str, float]:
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
