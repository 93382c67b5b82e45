"""The contest between families of models that decides one output of an AutoRegressor."""

from __future__ import annotations

from typing import Any

import numpy as np

from surrogate.core.calibration import ROUND_OFF, calibration, relative_error
from surrogate.core.catalogue import MODELS, make_model
from surrogate.core.training_set import TrainingSet, subsample
from surrogate.core.transforms import Array

DEFAULT = "kriging"
FAMILIES = (DEFAULT, *(name for name, entry in MODELS.items() if entry.contest and name != DEFAULT))
SMOOTHERS = tuple(name for name in FAMILIES if MODELS[name].contest == "smoother")
FOLDS = 5
FEWEST_ROWS = 10  # below this a contest would be decided by luck
ENOUGH_HELD_OUT = 500  # further folds are skipped once this many rows were predicted
HOPELESS = 2.5  # a family with this many times the leader's error leaves the contest
CLEAR_MARGIN = 2.0  # in standard errors of the mean difference between squared errors


class Contest:
    """All families meet the same folds, and choose their settings anew inside each."""

    def __init__(self, samples: TrainingSet, seed: int | None) -> None:
        self.samples, self.y, self.seed = samples, samples.Y[:, 0], seed
        self.notes: list[str] = []
        self._models: dict[str, Any] = {}
        self._residuals: dict[str, Array] = {}
        self._default_stds = np.empty(0)

    def winner(self) -> str:
        N, n = self.samples.X.shape
        if n + 2 < N and relative_error(self.fitted("polynomial").loo_residuals_[:, 0], self.y) <= ROUND_OFF:
            return "polynomial"
        if N < FEWEST_ROWS:
            return DEFAULT
        if self.samples.focus is None:
            self._cross_validate()
        elif n + 2 < N:
            self._leave_out_near_focus()
        errors = self.errors()
        return min(filter(self._beats_default, errors), key=errors.__getitem__, default=DEFAULT)

    def fitted(self, family: str) -> Any:
        """The family's model of all rows."""
        if family not in self._models:
            hints = {} if self.samples.focus is None else {"focus": self.samples.focus}
            self._models[family] = make_model(family, self.seed).fit(self.samples.X, self.y, **hints)
        return self._models[family]

    def errors(self) -> dict[str, float]:
        """Held-out RMSE, over the folds that each family stayed for."""
        scale = np.ptp(self.y) or 1.0
        return {name: float(scale * relative_error(r, self.y)) for name, r in self._residuals.items()}

    def std_factor(self, family: str) -> float:
        """What the default family's standard errors must be multiplied by to describe this family."""
        if self._default_stds.size:
            return calibration(self._residuals[family], self._default_stds)
        own, default = (self.fitted(name).loo_residuals_[:, 0] for name in (family, DEFAULT))
        return min(float(relative_error(own, self.y) / relative_error(default, self.y)), 1.0)

    def _cross_validate(self) -> None:
        X, y = self.samples.X, self.y
        self._residuals = {family: np.empty(0) for family in FAMILIES}
        running = list(FAMILIES)
        for held in np.array_split(np.random.default_rng(self.seed).permutation(len(y)), FOLDS):
            train = np.setdiff1d(np.arange(len(y)), held)
            for family in running:
                self._score(family, X[train], y[train], X[held], y[held])
            errors = self.errors()
            running = [family for family in running if family in errors]
            if len(self._default_stds) >= FEWEST_ROWS:
                limit = HOPELESS * min(errors[family] for family in running)
                running = [family for family in running if family == DEFAULT or errors[family] < limit]
            if running == [DEFAULT] or len(self._default_stds) >= ENOUGH_HELD_OUT:
                return

    def _score(self, family: str, X: Array, y: Array, held_X: Array, held_y: Array) -> None:
        model = make_model(family, self.seed)
        if family == DEFAULT:
            predicted, std = model.fit(X, y).predict(held_X, return_std=True)
            self._default_stds = np.append(self._default_stds, std)
        else:
            try:
                predicted = model.fit(X, y).predict(held_X)
                if not np.isfinite(predicted).all():
                    raise ValueError("a prediction is not a number")
            except (ArithmeticError, MemoryError, ValueError) as error:
                self.notes.append(f"{family} was left out, because it failed: {error}")
                del self._residuals[family]
                return
        self._residuals[family] = np.append(self._residuals[family], held_y - predicted)

    def _leave_out_near_focus(self) -> None:
        """Each smoother fits its own number of nearest rows; all are judged on the rows that they share."""
        residuals = {family: self.fitted(family).loo_residuals_[:, 0] for family in SMOOTHERS}
        shared = subsample(self.samples, min(map(len, residuals.values())))
        for family, own in residuals.items():
            self._residuals[family] = own[np.isin(subsample(self.samples, len(own)), shared)]
        # Kriging fitted a length per input to these very rows, which flatters its leave-one-out errors.
        self._residuals[DEFAULT] *= 1 + self.samples.X.shape[1] / len(residuals[DEFAULT])

    def _beats_default(self, family: str) -> bool:
        if len(self._residuals[family]) < len(self._residuals[DEFAULT]):
            return False
        own, default = ((self._residuals[name] / np.ptp(self.y)) ** 2 for name in (family, DEFAULT))
        gain = default - own
        # One large error can hide any gain from the test of significance, hence the second way to win.
        significant = gain.mean() > CLEAR_MARGIN * gain.std() / np.sqrt(len(gain))
        return bool(significant or HOPELESS**2 * own.mean() < default.mean())
