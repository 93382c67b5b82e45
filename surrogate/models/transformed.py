"""Models that fit each output on its own, as y = T^-1(f(u(x))) with variables u and a transform T."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from surrogate.core.arrays import Array, blocks
from surrogate.core.base import Surrogate
from surrogate.core.components import ComponentModel
from surrogate.core.training_set import TrainingSet, subsample
from surrogate.core.transforms import (
    RESPONSE_TRANSFORMS,
    VARIABLE_POWERS,
    InterveningVariables,
    ResponseTransform,
)

FOCUS_ROWS = 150  # a search refits at every analysis, and rows beyond these say little about the focus
QUERY_BLOCK = 512  # queries evaluated together; bounds the memory of a prediction


class Function(Protocol):
    """f(u), in intervening variables and transformed units. It is also `PlainData`, to be saved."""

    def value(self, U: Array) -> Array: ...

    def gradient(self, U: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class OutputFit:
    """The model of one output."""

    variables: InterveningVariables
    transform: ResponseTransform
    function: Any  # a Function

    def predict(self, X: Array) -> Array:
        return self.transform.inverse(self.function.value(self.variables.forward(X)))

    def gradient(self, X: Array) -> Array:
        U = self.variables.forward(X)
        outer = self.transform.inverse_derivative(self.function.value(U))
        return outer[:, None] * self.function.gradient(U) * self.variables.derivative(X)


class TransformedSurrogate(Surrogate):
    """Base of kriging, RBF and polynomial models; a subclass implements `_fit_outputs`.

    `fits_` holds an `OutputFit` per output, or per leading principal component. `loo_residuals_` (rows
    fitted, outputs) is each sample's value less its prediction from the others, in raw units, with the
    chosen settings held fixed.
    """

    variables: str
    response_transform: str
    max_samples: int
    _function_type: ClassVar[Any]

    def fit(self, X: ArrayLike, y: ArrayLike, focus: ArrayLike | None = None) -> Self:
        """Fit to X (N, n) and y, (N,) or (N, outputs); with `focus` (n,), to the rows nearest that point."""
        self._check_choice("variables", ("auto", *VARIABLE_POWERS))
        self._check_choice("response_transform", ("auto", *RESPONSE_TRANSFORMS))
        self._check_settings()
        self._check_number("max_samples", 2, whole=True)
        return self._fit_table(X, y, focus)

    def _check_settings(self) -> None:
        raise NotImplementedError

    def _row_limit(self, samples: TrainingSet) -> int:
        if samples.focus is None:
            return self.max_samples
        return min(self.max_samples, max(FOCUS_ROWS, 3 * samples.X.shape[1]))

    def _fit_outputs(self, samples: TrainingSet) -> list[tuple[OutputFit, Array]]:
        """Each output's fit and leave-one-out residuals."""
        raise NotImplementedError

    def _fit(self, samples: TrainingSet) -> None:
        rows = subsample(samples, self._row_limit(samples))
        if len(rows) < len(samples.X):
            which = "random rows" if samples.focus is None else "rows nearest the focus"
            remedy = "; raise max_samples to use more" if samples.focus is None else ""
            self.notes_.append(f"Fitted to {len(rows)} {which}, of {len(samples.X)}{remedy}.")
        fitted = self._fit_outputs(samples.take(rows))
        self.fits_ = [fit for fit, _ in fitted]
        self.loo_residuals_ = np.column_stack([residuals for _, residuals in fitted])
        for j, fit in enumerate(self.fits_):
            if self.response_transform not in ("auto", fit.transform.kind):
                name = self._output_name(j)
                self.notes_.append(
                    f"Left {name} untransformed: {self.response_transform} needs varying values of one sign."
                )

    def _set_components(self, model: ComponentModel) -> None:
        super()._set_components(model)
        self.fits_ = model.leading.fits_

    def _keep_held_out(self, samples: TrainingSet, model: ComponentModel, scores: Array) -> None:
        residuals = model.leading.loo_residuals_
        rows, count = subsample(samples, len(residuals)), residuals.shape[1]
        held_out = model.outputs(scores[rows, :count] - residuals, scores[rows, count:])
        self.loo_residuals_ = samples.Y[rows] - held_out

    def _predict(self, X: Array) -> Array:
        return self._per_output(OutputFit.predict, X)

    def _predict_gradient(self, X: Array) -> Array:
        return self._per_output(OutputFit.gradient, X)

    def _per_output(self, evaluate: Callable[[OutputFit, Array], Array], X: Array) -> Array:
        parts = (X[rows] for rows in blocks(len(X), QUERY_BLOCK))
        return np.concatenate([np.stack([evaluate(fit, part) for fit in self.fits_], 1) for part in parts])

    def _get_state(self) -> dict[str, Any]:
        return {"fits": [vars(fit) for fit in self.fits_]}

    def _set_state(self, state: dict[str, Any]) -> None:
        self.fits_ = [
            OutputFit(
                InterveningVariables.from_data(fit["variables"]),
                ResponseTransform.from_data(fit["transform"]),
                self._function_type.from_data(fit["function"]),
            )
            for fit in state["fits"]
        ]
