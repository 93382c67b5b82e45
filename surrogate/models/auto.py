"""AutoRegressor: for each output, the family of models that best predicts rows it has not seen."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from surrogate.core.base import UncertainSurrogate
from surrogate.core.saving import restore, to_data
from surrogate.core.training_set import TrainingSet
from surrogate.core.transforms import Array
from surrogate.models.contest import DEFAULT, FAMILIES, Contest


class AutoRegressor(UncertainSurrogate):
    """Picks kriging, a polynomial, an RBF, the Voronoi blend or trees for each output, by cross-validation.

    Kriging is kept unless another family is clearly better. `random_state` seeds the folds and the trees.

    Fitted attributes, each a list over the outputs: `choices_` (the families' names), `models_` (the fitted
    regressors) and `errors_` (each family's held-out RMSE, where a contest was needed).

    `predict(X, return_std=True)` gives the chosen model's standard error. A model without one borrows
    kriging's, scaled to its own held-out errors.
    """

    def __init__(self, *, random_state: int | None = 0) -> None:
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, focus: ArrayLike | None = None) -> Self:
        """Fit to X (N, n) and y. With `focus` (n,), a quicker contest is judged on the rows nearest it."""
        if self.random_state is not None:
            self._check_number("random_state", 0, whole=True)
        return self._fit_table(X, y, focus)

    def _fit(self, samples: TrainingSet) -> None:
        self.choices_: list[str] = []
        self.models_: list[Any] = []
        self.errors_: list[dict[str, float]] = []
        self._spreads: list[tuple[Any, float]] = []  # the model that gives the standard error, and its factor
        for j in range(self.n_outputs_):
            contest = Contest(samples.output(j), self.random_state)
            choice = contest.winner()
            model = contest.fitted(choice)
            self.choices_.append(choice)
            self.models_.append(model)
            self.errors_.append(contest.errors())
            if isinstance(model, UncertainSurrogate):
                self._spreads.append((model, 1.0))
            else:
                self._spreads.append((contest.fitted(DEFAULT), contest.std_factor(choice)))
            self.notes_ += [f"{self._output_name(j)}, {choice}: {note}" for note in model.notes_]
            self.notes_ += [f"{self._output_name(j)}: {note}" for note in contest.notes]

    def _predict(self, X: Array) -> Array:
        return np.column_stack([model.predict(X) for model in self.models_])

    def _predict_gradient(self, X: Array) -> Array:
        return np.stack([model.predict_gradient(X) for model in self.models_], axis=1)

    def _predict_with_std(self, X: Array) -> tuple[Array, Array]:
        values, stds = [], []
        for model, (source, factor) in zip(self.models_, self._spreads, strict=True):
            value, std = source.predict(X, return_std=True)
            values.append(value if source is model else model.predict(X))
            stds.append(factor * std)
        return np.column_stack(values), np.column_stack(stds)

    def _get_state(self) -> dict[str, Any]:
        parts = zip(self.choices_, self.models_, self.errors_, self._spreads, strict=True)
        return {
            "outputs": [
                {
                    "choice": choice,
                    "errors": errors,
                    "model": to_data(model),
                    "std_model": None if source is model else to_data(source),
                    "std_factor": factor,
                }
                for choice, model, errors, (source, factor) in parts
            ]
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        outputs = state["outputs"]
        self.choices_ = [output["choice"] for output in outputs]
        if not set(self.choices_) <= set(FAMILIES):
            raise ValueError("it names an unknown family of models")
        self.errors_ = [dict(output["errors"]) for output in outputs]
        self.models_ = [restore(output["model"]) for output in outputs]
        self._spreads = [
            (restore(output["std_model"]) if output["std_model"] else model, float(output["std_factor"]))
            for output, model in zip(outputs, self.models_, strict=True)
        ]
