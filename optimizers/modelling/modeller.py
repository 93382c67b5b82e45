"""Keeping the approximate problem up to date as the record grows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.locality import thinned, within_reach
from optimizers.modelling.models import ResponseModel, fit_blend
from optimizers.modelling.samples import Samples
from problems.arrays import Array

FINEST = 0.3  # of the radius

# Given the samples, the one to focus on, the rows to use, and whether to use gradients.
FitModel = Callable[[Samples, int, Array, bool], ResponseModel]


class Modeller:
    """Fits `surrogate` if there is one, and else calls `fit`. A fit is kept until an analysis arrives."""

    def __init__(
        self, samples: Samples, fit: FitModel = fit_blend, surrogate: Any = None, raw_inputs: bool = False
    ) -> None:
        self.samples = samples
        self._fit, self._surrogate, self._raw_inputs = fit, surrogate, raw_inputs
        self._fitted: dict[tuple[Any, ...], ResponseModel] = {}
        self._analyses = 0
        self._earlier: tuple[tuple[Any, ...], ResponseModel] | None = None
        self._takes_gradients = True
        if surrogate is not None:
            from optimizers.modelling.regressor import check_regressor, takes_gradients

            check_regressor(surrogate)
            self._takes_gradients = takes_gradients(surrogate)

    @property
    def has_gradients(self) -> bool:
        """Whether some sample has every response's gradient, and the model can use it."""
        samples = self.samples
        return self._takes_gradients and any(samples.has_gradient(row).all() for row in range(len(samples)))

    def about(self, focus: int, radius: float = np.inf, caution: int = 0) -> ApproximateProblem:
        """The problem for steps of `radius` from one sample, which by default reach the whole box.

        `caution` counts the steps that have lately failed, and keeps the next farther from the failures.
        """
        samples, unknowns = self.samples, self.samples.space.unknowns
        if self._analyses != len(samples.record.analyses):
            self._fitted, self._analyses = {}, len(samples.record.analyses)
        # The fit to gradients sees only a few samples, so a wide view does without them where it can.
        can_do_without = len(samples) >= unknowns + 2 and not samples.space.is_wide
        gradients = bool(samples.analyses[focus].gradients) and not (np.isinf(radius) and can_do_without)
        rows = within_reach(samples, focus, np.inf if gradients else radius)
        key = focus, len(rows), gradients
        if key not in self._fitted:
            self._fitted[key] = self._model(focus, rows, gradients)
        return ApproximateProblem(samples, self._fitted[key], samples.u[focus], caution)

    def as_of(self, known: int, focus: int, radius: float) -> ApproximateProblem:
        """The problem as the first `known` samples gave it. It is kept while later ones arrive."""
        if self._earlier is None or self._earlier[0] != (known, focus, radius):
            rows = within_reach(self.samples, focus, radius, known)
            self._earlier = (known, focus, radius), self._model(focus, rows, False)
        return ApproximateProblem(self.samples, self._earlier[1], self.samples.u[focus])

    def trend(self, focus: int, radius: float) -> ApproximateProblem:
        """The problem for steps of `radius`, without the detail that is much finer than they are."""
        rows = within_reach(self.samples, focus, radius)
        return self.among(thinned(self.samples, focus, rows, FINEST * radius), focus)

    def among(self, rows: Array, focus: int) -> ApproximateProblem:
        """The problem as these rows alone give it."""
        return ApproximateProblem(self.samples, self._model(focus, rows, False), self.samples.u[focus])

    def _model(self, focus: int, rows: Array, gradients: bool) -> ResponseModel:
        if self._surrogate is None or not self.samples.formulation.size:
            return self._fit(self.samples, focus, rows, gradients)
        from optimizers.modelling.regressor import RegressorModel

        return RegressorModel(self._surrogate, self.samples, focus, rows, self._raw_inputs)
