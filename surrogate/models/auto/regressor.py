"""AutoRegressor: for each output, the models that best predict rows they have not seen."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from surrogate.core.arrays import Array
from surrogate.core.base import UncertainSurrogate
from surrogate.core.calibration import ROUND_OFF, relative_error
from surrogate.core.components import ComponentModel
from surrogate.core.parts import Parts
from surrogate.core.progress import in_stages, stage
from surrogate.core.training_set import TrainingSet
from surrogate.models.auto.caps import UNLIMITED
from surrogate.models.auto.contest import FEWEST_ROWS, Contest
from surrogate.models.auto.entrants import DEFAULT, ENTRANTS, fit_entrant
from surrogate.models.auto.mixture import Mixture


@dataclass(kw_only=True, eq=False, repr=False)
class AutoRegressor(UncertainSurrogate):
    """For each output, a mean of kriging, polynomials, trees and the Voronoi blend, by held-out error.

    A model that is clearly the best stands alone. `random_state` seeds the folds and the trees.

    Fitted attributes, each a list over the outputs: `weights_` (each model's share, by name), `choices_`
    (the heaviest model's family), `models_` (that fitted regressor) and `errors_` (each family's held-out
    RMSE, where a contest was needed). With principal components, an output's choice is that of the component
    that it depends on most, and the other three lists are over the leading components.

    `predict(X, return_std=True)` gives the standard error of the heaviest model that has one, or else
    kriging's, scaled to the held-out errors of the mean.
    """

    random_state: int | None = 0

    def fit(self, X: ArrayLike, y: ArrayLike, focus: ArrayLike | None = None) -> Self:
        """Fit to X (N, n) and y.

        A `focus` (n,) means a search, which refits at every analysis. No contest is then held: kriging is
        fitted to the rows nearest the focus, and gives way only to a polynomial that is exact.
        """
        self._check_number("random_state", 0, None, whole=True)
        return self._fit_table(X, y, focus)

    def _fit(self, samples: TrainingSet) -> None:
        fits = in_stages(
            lambda j: self._fit_output(samples.output(j), self._output_name(j)), range(self.n_outputs_)
        )
        self._set_mixtures([mixture for mixture, _ in fits])
        self._held_out = samples.for_each_row(np.column_stack([predicted for _, predicted in fits]))
        for j, mixture in enumerate(self._mixtures):
            name = self._output_name(j)
            for entrant in mixture.weights:
                self.notes_ += self._entrant_notes(name, entrant, mixture.models[entrant])
            for side, limit in zip(("below", "above"), mixture.limits, strict=True):
                if np.isfinite(limit):
                    note = f"{name} stops at {limit:g} in many rows, so no prediction goes {side} it."
                    self.notes_.append(note)

    def _entrant_notes(self, output: str, entrant: str, model: Any) -> list[str]:
        """An entrant knows no names, so its regimes are worded again."""
        notes, found = model.notes_, getattr(model, "regimes_", {}).get(0)
        if found is None:
            return [f"{output}, {entrant}: {note}" for note in notes]
        nameless = found.sentence(model._output_name(0), model._input_names())
        named = found.sentence(output, [self._input_names()[i] for i in self.columns_])
        return [named if note == nameless else f"{output}, {entrant}: {note}" for note in notes]

    def _fit_output(self, samples: TrainingSet, name: str) -> tuple[Mixture, Array]:
        """The mixture, and its held-out predictions (N,), NaN where it made none."""
        X, y = samples.X, samples.Y[:, 0]
        fit = partial(fit_entrant, X=X, y=y, seed=self.random_state, limits=UNLIMITED, focus=samples.focus)
        unknown, fitted = np.full(len(y), np.nan), {}
        if len(y) > X.shape[1] + 2:  # with fewer rows a plane is exact by luck
            with stage(0.0, 0.05):
                polynomial = fitted["polynomial"] = fit("polynomial")
            residuals = polynomial.loo_residuals_[:, 0]
            if relative_error(residuals, y) <= ROUND_OFF:
                # It has no standard errors, so it borrows kriging's, scaled down to its own misses.
                models = {"polynomial": polynomial, DEFAULT: fit(DEFAULT)}
                factor = float(ROUND_OFF / relative_error(models[DEFAULT].loo_residuals_[:, 0], y))
                exact = Mixture(models, {"polynomial": 1.0}, {}, std_factor=factor)
                return exact, y - residuals if len(residuals) == len(y) else unknown
        if len(y) < FEWEST_ROWS or np.ptp(y) == 0 or samples.focus is not None:
            return Mixture({DEFAULT: fit(DEFAULT)}, {DEFAULT: 1.0}, {}), unknown
        contest = Contest(X, y, self.random_state, fitted)
        outcome = contest.run()
        self.notes_ += [f"{name}: {note}" for note in contest.notes]
        return outcome

    def _set_mixtures(self, mixtures: list[Mixture]) -> None:
        self._mixtures = mixtures
        self.weights_ = [mixture.weights for mixture in mixtures]
        self.choices_ = [ENTRANTS[mixture.leader].family for mixture in mixtures]
        self.models_ = [mixture.models[mixture.leader] for mixture in mixtures]
        self.errors_ = [mixture.errors for mixture in mixtures]

    def _set_components(self, model: ComponentModel) -> None:
        super()._set_components(model)
        self._set_mixtures(model.leading._mixtures)
        parts = np.abs(model.basis.shapes[: len(self._mixtures)].T) * model.leading.output_stds_
        self.choices_ = [self.choices_[k] for k in parts.argmax(axis=1)]

    def _set_parts(self, parts: Parts) -> None:
        super()._set_parts(parts)
        self.weights_, self.choices_, self.models_, self.errors_ = [], [], [], []
        for part, k in parts.by_output():
            choice = part.choices_[k] if hasattr(part, "choices_") else getattr(part, "label", DEFAULT)
            plain = hasattr(part, "choices_") and not part._components
            self.choices_.append(choice)
            self.weights_.append(part.weights_[k] if plain else {choice: 1.0})
            self.models_.append(part.models_[k] if plain else part)
            self.errors_.append(part.errors_[k] if plain else {})

    def _has_jump(self) -> bool:
        mixtures = self._mixtures if self.columns_.size else []
        return any(mixture.models[name]._has_jump() for mixture in mixtures for name in mixture.weights)

    def _keep_held_out(self, samples: TrainingSet, model: ComponentModel, scores: Array) -> None:
        minor = scores[:, model.leading.n_outputs_ :]
        self._held_out = samples.for_each_row(model.outputs(model.leading._held_out, minor))

    def _predict(self, X: Array) -> Array:
        return np.column_stack([mixture.predict(X) for mixture in self._mixtures])

    def _predict_gradient(self, X: Array) -> Array:
        return np.stack([mixture.gradient(X) for mixture in self._mixtures], axis=1)

    def _predict_with_std(self, X: Array) -> tuple[Array, Array]:
        return self._predict(X), np.column_stack([mixture.std(X) for mixture in self._mixtures])

    def _get_state(self) -> dict[str, Any]:
        return {"outputs": [mixture.to_data() for mixture in self._mixtures]}

    def _set_state(self, state: dict[str, Any]) -> None:
        self._set_mixtures([Mixture.from_data(output) for output in state["outputs"]])
