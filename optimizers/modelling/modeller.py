"""Keeping the approximate problem up to date as the record grows."""

from collections.abc import Callable
from typing import Any

from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.models import ResponseModel, fit_blend
from optimizers.modelling.samples import Samples

MOST_INPUTS = 60  # that the blend takes without gradients

# Given the samples, the one to focus on, and whether to use gradients.
FitModel = Callable[[Samples, int, bool], ResponseModel]


class Modeller:
    """Fits `surrogate` if there is one, and else calls `fit`. A fit is kept until an analysis arrives."""

    def __init__(
        self, samples: Samples, fit: FitModel = fit_blend, surrogate: Any = None, raw_inputs: bool = False
    ) -> None:
        self.samples = samples
        self._fit, self._surrogate, self._raw_inputs = fit, surrogate, raw_inputs
        self._fitted: dict[tuple[Any, ...], ApproximateProblem] = {}
        self._analyses = 0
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

    def about(self, focus: int, wide: bool = False) -> ApproximateProblem:
        """The problem about one sample. A `wide` one is meant for the whole box."""
        samples, unknowns = self.samples, self.samples.space.unknowns
        if self._analyses != len(samples.record.analyses):
            self._fitted, self._analyses = {}, len(samples.record.analyses)
        # The fit to gradients sees only a few samples, so a wide view does without them where it can.
        can_do_without = len(samples) >= unknowns + 2 and unknowns <= MOST_INPUTS
        key = focus, bool(samples.analyses[focus].gradients) and not (wide and can_do_without)
        if key not in self._fitted:
            self._fitted[key] = ApproximateProblem(samples, self._model(*key), samples.u[focus])
        return self._fitted[key]

    def _model(self, focus: int, gradients: bool) -> ResponseModel:
        if self._surrogate is None or not self.samples.formulation.size:
            return self._fit(self.samples, focus, gradients)
        from optimizers.modelling.regressor import RegressorModel

        return RegressorModel(self._surrogate, self.samples, focus, self._raw_inputs)
