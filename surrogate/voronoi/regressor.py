"""The scikit-learn face of the Voronoi blend."""

from __future__ import annotations

from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from surrogate.core.base import UncertainSurrogate, checked_gradients
from surrogate.core.moments import InputMoments
from surrogate.core.training_set import TrainingSet, informative_columns, merge_repeats
from surrogate.core.transforms import RESPONSE_TRANSFORMS, VARIABLE_POWERS, Array
from surrogate.voronoi.focused.hyperparameters import FORMAT_1_PRIOR
from surrogate.voronoi.focused.model import FocusedModel
from surrogate.voronoi.focused.training import fit_about_focus, restore_about_focus
from surrogate.voronoi.table.blend import Blend
from surrogate.voronoi.table.quadratics import Quadratics
from surrogate.voronoi.table.settings import Settings
from surrogate.voronoi.table.tuning import Request, choose_settings

_MODE_NOTES = {
    "smooth": "Smoothed {}: that predicted held-out rows better than passing through every row.",
    "mean": "Predicting the mean of {}: nothing else predicted held-out rows better.",
}
_NO_FOCUS = "Used no gradients: they are fitted about a point, so give fit a focus too."


class VoronoiRegressor(UncertainSurrogate):
    """A blend of local quadratics over the samples' Voronoi cells (Hirokawa and Fujita, 2006).

    Parameters
    ----------
    local : "regularised" or "published"
        How each quadratic is fitted. "published" is the paper's least squares in the unit box: it chooses
        nothing from the data, so "auto" means plain, and its standard errors are not calibrated.
    degree : 2 or 1
        Local quadratics, or local planes.
    bounds : (n, 2), optional
        A (low, high) pair for each input, to scale by in place of the samples' range.
    variables : "auto", "linear", "log" or "reciprocal"
        The variables of the quadratics, for positive inputs. "auto" fits a power from -1 to 1 to each.
    response_transform : "auto", "none", "log", "sqrt" or "asinh"
        The transform of each output. One that does not apply to an output is left out, with a note.
    smoothing : "auto" or a number
        0 always interpolates. A positive number is the noise variance over the signal's. "auto"
        interpolates unless smoothing predicts held-out rows clearly better.
    neighbours : int, optional
        How many other samples each quadratic is fitted to.
    settings : dict, optional
        The `settings_` of an earlier fit, to use as they are. The other parameters are then ignored.

    Attributes
    ----------
    settings_ : dict
        The scaling, transforms and smoothing, as plain data; None if no input varies, about a focus, or
        with principal components.
    n_refitted_ : int
        How many local models the last `fit` or `partial_fit` fitted.
    """

    _blend: Blend | FocusedModel
    _focus: Array | None = None
    _gradients: Array | None = None

    def __init__(
        self,
        local: str = "regularised",
        *,
        degree: int = 2,
        bounds: ArrayLike | None = None,
        variables: str = "auto",
        response_transform: str = "auto",
        smoothing: str | float = "auto",
        neighbours: int | None = None,
        settings: dict[str, Any] | None = None,
    ) -> None:
        self.local = local
        self.degree = degree
        self.bounds = bounds
        self.variables = variables
        self.response_transform = response_transform
        self.smoothing = smoothing
        self.neighbours = neighbours
        self.settings = settings

    def fit(
        self, X: ArrayLike, y: ArrayLike, focus: ArrayLike | None = None, gradients: ArrayLike | None = None
    ) -> Self:
        """Choose the settings and fit, to inputs X (N, n) and outputs y, (N,) or (N, outputs).

        With a `focus` (n,) this is the default method's model, fitted to the rows about that point, and to
        their `gradients` (N, outputs, n) where these are not NaN. That model chooses its own settings, so
        any parameter but `bounds` that is not at its default overrules the hints. `notes_` then says so.
        """
        self._check_parameters()
        self.n_refitted_ = 0
        focused = focus is not None and self.takes_hints()
        self._fit_table(X, y, *((focus, gradients) if focused else ()))
        self._table = inputs, outputs = self._checked_table(X, y)[:2]
        point, slopes = self._checked_focus(focus), checked_gradients(gradients, inputs, outputs)
        self._focus, self._gradients = (point, slopes) if focused else (None, None)
        if focus is not None and not focused:
            self.notes_.append(
                f"Used no hints: {', '.join(self._overruling())} asks for the whole-table fit."
            )
        elif slopes is not None and not focused:
            self.notes_.append(_NO_FOCUS)
        return self

    def partial_fit(self, X: ArrayLike, y: ArrayLike, gradients: ArrayLike | None = None) -> Self:
        """Add rows, and refit only the local models whose neighbours change.

        The settings stay as they are, so the result equals a fresh fit with `settings=self.settings_`.
        They are chosen anew only on the first call, or when an input that had been dropped starts to matter.
        A model with a focus is fitted afresh about the same point, with the new rows' `gradients` if given.
        So is a model of principal components.
        """
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y, gradients=gradients)
        inputs, outputs = self._checked_table(X, y)[:2]
        if outputs.shape[1] != self.n_outputs_:
            raise ValueError(
                f"y has {outputs.shape[1]} outputs, but the model was fitted to {self.n_outputs_}. "
                "Give the same outputs, or call fit to start again."
            )
        if self.output_names_ and list(getattr(y, "columns", self.output_names_)) != self.output_names_:
            raise ValueError(
                f"y must have the columns {self.output_names_}, in that order, as it had in fit."
            )
        slopes = checked_gradients(gradients, inputs, outputs)
        if not hasattr(self, "_table") and self._components:
            raise ValueError(
                "A saved model of principal components lacks its table. Call fit with every row."
            )
        if self._focus is not None or self._components:
            return self._fit_afresh(inputs, outputs, slopes)
        inputs, outputs = np.vstack([self._table[0], inputs]), np.vstack([self._table[1], outputs])
        names = getattr(self, "feature_names_in_", [f"column {i}" for i in range(inputs.shape[1])])
        columns, dropped = informative_columns(inputs, names)
        held = bool(self.columns_.size) and np.isin(columns, self.columns_).all()
        if held:
            columns, dropped = self.columns_, dropped if len(columns) == len(self.columns_) else []
        samples, merged = merge_repeats(inputs[:, columns], outputs)
        if held and isinstance(self._blend, Blend):
            self._blend, self.n_refitted_ = self._blend.extended(samples.X, samples.Y)
        elif columns.size:
            self._blend, self.n_refitted_ = self._new_blend(samples, columns), len(samples.X)
        self.columns_, self._table = columns, (inputs, outputs)
        self.input_ranges_ = np.array([inputs.min(axis=0), inputs.max(axis=0)])
        self.input_moments_ = InputMoments.of(inputs)
        self.output_means_, self.output_stds_ = outputs.mean(axis=0), outputs.std(axis=0)
        self.notes_ = dropped + merged + (self._choice_notes() if columns.size else [])
        if slopes is not None:
            self.notes_.append(_NO_FOCUS)
        return self

    @property
    def settings_(self) -> dict[str, Any] | None:
        if self.columns_.size and not self._components and isinstance(self._blend, Blend):
            return self._blend.settings.to_data()
        return None

    def _overruling(self) -> list[str]:
        """The parameters, as they were given, that only the whole-table fit can honour."""
        defaults = vars(VoronoiRegressor())
        names = [name for name in defaults if name != "bounds" and getattr(self, name) != defaults[name]]
        return [f"{name}={getattr(self, name)!r:.20}" for name in names]

    def takes_hints(self) -> bool:
        """Whether `fit` uses `focus` and `gradients`, which settings of the whole-table fit overrule."""
        return not self._overruling()

    def _fit_afresh(self, inputs: Array, outputs: Array, slopes: Array | None) -> Self:
        known = np.full((len(self._table[0]) + len(inputs), self.n_outputs_, self.n_features_in_), np.nan)
        if self._gradients is not None:
            known[: -len(inputs)] = self._gradients
        if slopes is not None:
            known[-len(inputs) :] = slopes
        X, Y = np.vstack([self._table[0], inputs]), np.vstack([self._table[1], outputs])
        names = {key: vars(self)[key] for key in ("feature_names_in_", "output_names_") if key in vars(self)}
        self.fit(X, Y[:, 0] if self.flat_output_ else Y, self._focus, known)
        self.__dict__.update(names)
        return self

    def _fit(self, samples: TrainingSet) -> None:
        if samples.focus is not None:
            self._blend, self._fitted = fit_about_focus(samples, self._box(samples, self.columns_))
            self.n_refitted_ = used = len({row for part in self._blend.parts for row in part.rows})
            if used < len(samples.X):
                self.notes_.append(f"Fitted {used} of {len(samples.X)} rows, chosen about the focus.")
            return
        self._blend, self.n_refitted_ = self._new_blend(samples, self.columns_), len(samples.X)
        self.notes_ += self._choice_notes()

    def _predict(self, X: Array) -> Array:
        return self._blend.predict(X)

    def _predict_gradient(self, X: Array) -> Array:
        return self._blend.gradient(X)

    def _predict_with_std(self, X: Array) -> tuple[Array, Array]:
        return self._blend.predict_with_std(X)

    def _get_state(self) -> dict[str, Any]:
        if isinstance(self._blend, FocusedModel):
            slopes: Any = self._gradients
            if slopes is not None:
                slopes = np.where(np.isnan(slopes), np.array(None), slopes)
            return {"X": self._table[0], "Y": self._table[1], "focus": self._focus, "gradients": slopes} | {
                "fitted": self._fitted
            }
        quadratics = [model._asdict() for model in self._blend.quadratics]
        return {
            "X": self._table[0],
            "Y": self._table[1],
            "settings": self.settings_,
            "quadratics": quadratics,
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        self._table = np.array(state["X"], dtype=float), np.array(state["Y"], dtype=float)
        X, Y = self._table
        if "focus" in state:
            self._focus = focus = np.array(state["focus"], dtype=float).reshape(X.shape[1])
            self._gradients = checked_gradients(state["gradients"], X, Y)
            samples, _ = merge_repeats(X[:, self.columns_], Y, self._gradients, focus[self.columns_])
            self.n_refitted_ = 0
            if "fitted" in state:
                self._blend, self._fitted = restore_about_focus(samples, state["fitted"]), state["fitted"]
            else:
                box = self._box(samples, self.columns_)
                self._blend, self._fitted = fit_about_focus(samples, box, FORMAT_1_PRIOR)
            return
        samples, _ = merge_repeats(X[:, self.columns_], Y)
        self._blend, self.n_refitted_ = Blend(Settings.from_data(state["settings"]), samples.X, samples.Y), 0
        for model, saved in zip(self._blend.quadratics, state["quadratics"], strict=True):
            for name, target in zip(Quadratics._fields, model, strict=True):
                target[:] = np.reshape(saved[name], target.shape)

    def _new_blend(self, samples: TrainingSet, columns: np.ndarray) -> Blend:
        if self.settings is not None:
            return Blend(self._given_settings(samples), samples.X, samples.Y).fit()
        box = self._box(samples, columns)
        nugget = None if isinstance(self.smoothing, str) else float(self.smoothing)
        request = Request(
            self.local, self.degree, box, self.variables, self.response_transform, nugget, self.neighbours
        )
        return Blend(choose_settings(samples.X, samples.Y, request), samples.X, samples.Y).fit()

    def _check_parameters(self) -> None:
        self._check_choice("local", ("regularised", "published"))
        self._check_choice("degree", (1, 2))
        self._check_choice("variables", ("auto", *VARIABLE_POWERS))
        self._check_choice("response_transform", ("auto", *RESPONSE_TRANSFORMS))
        smoothing, neighbours = self.smoothing, self.neighbours
        if not (0 <= float(smoothing) < np.inf if isinstance(smoothing, Real) else str(smoothing) == "auto"):
            raise ValueError(f"smoothing={smoothing!r} is not known; give 'auto' or a number of 0 or more.")
        if self.local == "published" and smoothing not in ("auto", 0):
            raise ValueError("The published fit always interpolates. Use local='regularised' to smooth.")
        if not (neighbours is None or (isinstance(neighbours, Integral) and neighbours >= 1)):
            raise ValueError(f"neighbours={neighbours!r} must be None or a whole number of 1 or more.")

    def _box(self, samples: TrainingSet, columns: np.ndarray) -> Array:
        if self.bounds is None:
            return np.array([samples.X.min(axis=0), samples.X.max(axis=0)])
        advice = f"bounds must be {self.n_features_in_} finite (low, high) pairs, one for each input"
        try:
            bounds = np.array(self.bounds, dtype=float)
        except (TypeError, ValueError):
            raise ValueError(f"{advice}.") from None
        if bounds.shape != (self.n_features_in_, 2) or not np.isfinite(bounds).all():
            raise ValueError(f"{advice}.")
        if (bounds[columns, 0] >= bounds[columns, 1]).any():
            raise ValueError(f"{advice}, with low below high wherever the input varies.")
        return bounds[columns].T

    def _given_settings(self, samples: TrainingSet) -> Settings:
        advice = "settings must be the settings_ of a fit to the same inputs and outputs"
        try:
            settings = Settings.from_data(self.settings or {})
        except (LookupError, TypeError, ValueError):
            raise ValueError(f"{advice}.") from None
        if (len(settings.geometry.rates), len(settings.outputs)) != (samples.X.shape[1], samples.Y.shape[1]):
            raise ValueError(f"{advice}; their numbers differ.")
        return settings

    def _choice_notes(self) -> list[str]:
        assert isinstance(self._blend, Blend)
        names = map(self._output_name, range(self.n_outputs_))
        notes = []
        for name, output in zip(names, self._blend.settings.outputs, strict=True):
            if output.mode in _MODE_NOTES and self.smoothing == "auto":
                notes.append(_MODE_NOTES[output.mode].format(name))
            elif self.response_transform not in ("auto", output.transform.kind):
                notes.append(
                    f"Left {name} untransformed: {self.response_transform} does not apply to its values."
                )
        return notes
