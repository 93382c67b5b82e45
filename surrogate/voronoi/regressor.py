"""The scikit-learn face of the Voronoi blend."""

from copy import copy
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from surrogate.core.arrays import Array, unmasked
from surrogate.core.base import UncertainSurrogate, checked_gradients
from surrogate.core.progress import stage
from surrogate.core.training_set import TrainingSet, merge_repeats
from surrogate.core.transforms import RESPONSE_TRANSFORMS, VARIABLE_POWERS
from surrogate.voronoi.focused.hyperparameters import FORMAT_1_PRIOR
from surrogate.voronoi.focused.model import FocusedModel
from surrogate.voronoi.focused.training import fit_about_focus, restore_about_focus
from surrogate.voronoi.regimes.choice import choose_regimes
from surrogate.voronoi.regimes.model import TableModel
from surrogate.voronoi.regimes.settings import RegimeSettings
from surrogate.voronoi.regimes.summary import Regimes, summarise
from surrogate.voronoi.table.settings import Settings
from surrogate.voronoi.table.surprise import TOO_SURPRISED, surprise_after
from surrogate.voronoi.table.tuning import Request, choose_settings

_CHOOSING_ROWS = 10_000  # whose local fits take about as long as choosing the settings of any table
_MODE_NOTES = {
    "smooth": "Smoothed {}: that predicted held-out rows better than passing through every row.",
    "mean": "Predicting the mean of {}: nothing else predicted held-out rows better.",
}
_NO_FOCUS = "Used no gradients: they are fitted about a point, so give fit a focus too."
_SURPRISED = "The new rows lay far outside the model's intervals, so {}."
_CHOSEN_AGAIN = _SURPRISED.format("its settings were chosen again")
_SETTINGS_KEPT = _SURPRISED.format("the given settings no longer suit the table. Fit without them")


@dataclass(eq=False, repr=False)
class VoronoiRegressor(UncertainSurrogate):
    """A blend of local quadratics over the samples' Voronoi cells (Hirokawa and Fujita, 2006).

    An output that is smooth only in pieces is sorted into regimes, each with quadratics of its own.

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
    max_regimes : int
        The most regimes that an output may have. 1 never splits one, and nor does the published fit.
    settings : dict, optional
        The `settings_` of an earlier fit, to use as they are. The other parameters are then ignored.

    Attributes
    ----------
    settings_ : dict
        The scaling, transforms, smoothing and regimes, as plain data; None if no input varies, about a
        focus, or with principal components.
    regimes_ : dict
        For each output that has several, by its place: the `rows` in each regime, the `strays` in none,
        the kinds of `joins`, and the places of the `deciding` inputs.
    n_refitted_ : int
        How many local models the last `fit` or `partial_fit` fitted.
    """

    local: str = "regularised"
    _: KW_ONLY
    degree: int = 2
    bounds: ArrayLike | None = None
    variables: str = "auto"
    response_transform: str = "auto"
    smoothing: str | float = "auto"
    neighbours: int | None = None
    max_regimes: int = 5
    settings: dict[str, Any] | None = None

    def fit(
        self, X: ArrayLike, y: ArrayLike, focus: ArrayLike | None = None, gradients: ArrayLike | None = None
    ) -> Self:
        """Choose the settings and fit, to inputs X (N, n) and outputs y, (N,) or (N, outputs).

        With a `focus` (n,) this is the default method's model, fitted to the rows about that point, and to
        their `gradients` (N, outputs, n) where these are not NaN. That model chooses its own settings, so
        any parameter but `bounds` that is not at its default overrules the hints. `notes_` then says so.
        """
        self._check_parameters()
        return self._fit_table(X, y, focus, gradients)

    def _fit_checked(self, X: Array, Y: Array, focus: Array | None, gradients: Array | None) -> Self:
        """Keep the table and the hints for `partial_fit` and saving, and say if a hint goes unused."""
        focused = focus is not None and self.takes_hints()
        self._table, self.n_refitted_, self._surprise = (X, Y), 0, np.zeros(Y.shape[1])
        self._focus, self._gradients = (focus, gradients) if focused else (None, None)
        super()._fit_checked(X, Y, self._focus, self._gradients)
        if focus is not None and not focused:
            self._without_survey()
            overruling = ", ".join(self._overruling())
            self.notes_.append(f"Used no hints: {overruling} asks for the whole-table fit.")
        elif gradients is not None and not focused:
            self.notes_.append(_NO_FOCUS)
        return self

    def _fit(self, samples: TrainingSet) -> None:
        if samples.focus is None:
            choosing = _CHOOSING_ROWS / (_CHOOSING_ROWS + len(samples.X))
            with stage(0.0, choosing):
                settings = self._settings_for(samples)
            with stage(choosing, 1.0):
                model = TableModel.fit(*settings, samples.X, samples.Y)
            self._blend: TableModel | FocusedModel = model
            self.n_refitted_ = len(samples.X)
            self.notes_ += self._choice_notes(model)
            return
        self._blend, self._fitted = fit_about_focus(samples, self._box(samples))
        self.n_refitted_ = used = len({row for part in self._blend.parts for row in part.rows})
        if used < len(samples.X):
            self.notes_.append(f"Fitted {used} of {len(samples.X)} rows, chosen about the focus.")

    def partial_fit(self, X: ArrayLike, y: ArrayLike, gradients: ArrayLike | None = None) -> Self:
        """Add rows, and refit only the local models whose neighbours change.

        The settings stay as they are, so the result equals a fresh fit with `settings=self.settings_`.
        They are chosen anew only on the first call, when an input that had been dropped starts to matter,
        or when several new rows lie far outside the model's intervals, which `notes_` then says.
        A model with a focus is fitted afresh about the same point, with the new rows' `gradients` if given.
        So is a model of principal components.
        """
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y, gradients=gradients)
        inputs, outputs = self._checked_table(X, y)[:2]
        if self._parts or np.isnan(outputs).any():
            raise ValueError("partial_fit takes no NaN in y, now or before. Call fit with every row.")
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
        if not hasattr(self, "_table"):
            raise ValueError("This saved model does not hold its table. Call fit with every row.")
        inputs, outputs = np.vstack([self._table[0], inputs]), np.vstack([self._table[1], outputs])
        columns, dropped = self._informative_columns(inputs)
        if not (blend := self._whole_blend()) or not np.isin(columns, self.columns_).all():
            return self._fit_afresh(inputs, outputs, slopes)
        new = slice(len(self._table[0]), None)
        surprise = self._surprise
        if blend.settings.local != "published":  # whose intervals are not calibrated
            predicted = blend.predict_with_std(inputs[new, self.columns_])
            surprise = surprise_after(surprise, outputs[new], *predicted, self.output_stds_)
        if (surprised := surprise.max() >= TOO_SURPRISED) and self.settings is None:
            self._fit_afresh(inputs, outputs, slopes).notes_.append(_CHOSEN_AGAIN)
            return self
        samples, merged = merge_repeats(inputs[:, self.columns_], outputs)
        grown, self.n_refitted_ = blend.extended(samples.X, samples.Y)
        self._blend, self._table, self._surprise = grown, (inputs, outputs), surprise
        self._describe(inputs, outputs)
        dropped = dropped if len(columns) == len(self.columns_) else []  # a column in use stays in use
        unused = [] if slopes is None else [_NO_FOCUS]
        self.notes_ = (
            dropped + merged + self._choice_notes(grown) + unused + [_SETTINGS_KEPT] * int(surprised)
        )
        return self

    @property
    def settings_(self) -> dict[str, Any] | None:
        if not (blend := self._whole_blend()):
            return None
        regimes = {str(j): model.settings.to_data() for j, model in blend.split.items()}
        return blend.settings.to_data() | {"regimes": regimes}

    @property
    def regimes_(self) -> dict[int, Regimes]:
        if self._parts:
            each = [getattr(part, "regimes_", {}).get(k) for part, k in self._parts.by_output()]
            return {j: found for j, found in enumerate(each) if found}
        split = blend.split if (blend := self._whole_blend()) else {}
        return {j: summarise(model, self.columns_.tolist()) for j, model in split.items()}

    def _has_jump(self) -> bool:
        return any(found.jumps for found in self.regimes_.values())

    def takes_hints(self) -> bool:
        """Whether `fit` uses `focus` and `gradients`, which settings of the whole-table fit overrule."""
        return not self._overruling()

    def _overruling(self) -> list[str]:
        """The parameters, as they were given, that only the whole-table fit can honour."""
        defaults = vars(VoronoiRegressor())
        names = [name for name in defaults if name != "bounds" and getattr(self, name) != defaults[name]]
        return [f"{name}={getattr(self, name)!r:.20}" for name in names]

    def _whole_blend(self) -> TableModel | None:
        """The whole-table fit, if that is the kind in use."""
        in_use = self._blend if self.columns_.size and not (self._components or self._parts) else None
        return in_use if isinstance(in_use, TableModel) else None

    def _fit_afresh(self, X: Array, Y: Array, new_gradients: Array | None) -> Self:
        """Fit to the grown table. A copy does the work, so that a failure leaves this model as it was."""
        known, old = np.full((*Y.shape, X.shape[1]), np.nan), len(self._table[0])
        known[:old] = np.nan if self._gradients is None else self._gradients
        known[old:] = np.nan if new_gradients is None else new_gradients
        fresh = copy(self)._fit_checked(X, Y, self._focus, checked_gradients(known, X, Y))
        self.__dict__.update(vars(fresh))
        return self

    def _predict(self, X: Array) -> Array:
        return self._blend.predict(X)

    def _predict_gradient(self, X: Array) -> Array:
        return self._blend.gradient(X)

    def _predict_with_std(self, X: Array) -> tuple[Array, Array]:
        return self._blend.predict_with_std(X)

    def _get_state(self) -> dict[str, Any]:
        table = {"X": self._table[0], "Y": self._table[1]}
        if blend := self._whole_blend():
            return table | blend.get_state() | {"surprise": self._surprise}
        slopes: Any = self._gradients
        if slopes is not None:
            slopes = np.where(np.isnan(slopes), np.array(None), slopes)  # JSON has no NaN
        return table | {"focus": self._focus, "gradients": slopes, "fitted": self._fitted}

    def _set_state(self, state: dict[str, Any]) -> None:
        """A focused model of format 1 holds none of its choices, so they are made again as they were."""
        self._table = X, Y = np.array(state["X"], dtype=float), np.array(state["Y"], dtype=float)
        self._focus, self._gradients, self.n_refitted_ = None, None, 0
        self._surprise = np.zeros(Y.shape[1]) + state.get("surprise", 0.0)
        if "focus" not in state:
            samples, _ = merge_repeats(X[:, self.columns_], Y)
            self._blend = TableModel.from_state(state, samples.X, samples.Y)
            return
        self._focus = np.array(state["focus"], dtype=float).reshape(X.shape[1])
        self._gradients = checked_gradients(state["gradients"], X, Y)
        samples, _ = merge_repeats(X[:, self.columns_], Y, self._gradients, self._focus[self.columns_])
        if "fitted" in state:
            self._blend, self._fitted = restore_about_focus(samples, state["fitted"]), state["fitted"]
        else:
            self._blend, self._fitted = fit_about_focus(samples, self._box(samples), FORMAT_1_PRIOR)

    def _settings_for(self, samples: TrainingSet) -> tuple[Settings, dict[int, RegimeSettings]]:
        """Those that were given, or else those that suit the samples."""
        if self.settings is not None:
            return self._given_settings(samples)
        nugget, box = None if self.smoothing == "auto" else float(self.smoothing), self._box(samples)
        request = Request(
            self.local, self.degree, box, self.variables, self.response_transform, nugget, self.neighbours
        )
        with stage(0.0, 0.5):
            settings = choose_settings(samples.X, samples.Y, request)
        most = 1 if self.local == "published" else int(self.max_regimes)
        with stage(0.5, 1.0):
            return settings, choose_regimes(samples.X, samples.Y, settings, request, most)

    def _check_parameters(self) -> None:
        self._check_choice("local", ("regularised", "published"))
        self._check_choice("degree", (1, 2))
        self._check_choice("variables", ("auto", *VARIABLE_POWERS))
        self._check_choice("response_transform", ("auto", *RESPONSE_TRANSFORMS))
        self._check_number("smoothing", 0, "auto")
        self._check_number("neighbours", 1, None, whole=True)
        self._check_number("max_regimes", 1, whole=True)
        if self.local == "published" and self.smoothing not in ("auto", 0):
            raise ValueError("The published fit always interpolates. Use local='regularised' to smooth.")

    def _box(self, samples: TrainingSet) -> Array:
        """The lower and upper bounds (2, columns in use)."""
        if self.bounds is None:
            return np.array([samples.X.min(axis=0), samples.X.max(axis=0)])
        advice = f"bounds must be {self.n_features_in_} finite (low, high) pairs, one for each input"
        try:
            bounds = np.array(unmasked(self.bounds, "bounds"), dtype=float)
        except (TypeError, ValueError):
            raise ValueError(f"{advice}.") from None
        if bounds.shape != (self.n_features_in_, 2) or not np.isfinite(bounds).all():
            raise ValueError(f"{advice}.")
        if (np.diff(bounds[self.columns_]) <= 0).any():
            raise ValueError(f"{advice}, with low below high wherever the input varies.")
        return bounds[self.columns_].T

    def _given_settings(self, samples: TrainingSet) -> tuple[Settings, dict[int, RegimeSettings]]:
        advice = "settings must be the settings_ of a fit to the same inputs and outputs"
        try:
            settings = Settings.from_data(data := self.settings or {})
            regimes = {int(j): RegimeSettings.from_data(one) for j, one in data.get("regimes", {}).items()}
        except (LookupError, TypeError, ValueError, AttributeError):
            raise ValueError(f"{advice}.") from None
        if (len(settings.geometry.rates), len(settings.outputs)) != (samples.X.shape[1], samples.Y.shape[1]):
            raise ValueError(f"{advice}; their numbers differ.")
        return settings, regimes

    def _choice_notes(self, model: TableModel) -> list[str]:
        notes, asked, regimes = [], self.response_transform, self.regimes_
        for j, output in enumerate(model.settings.outputs):
            if j in regimes:
                notes.append(regimes[j].sentence(self._output_name(j), self._input_names()))
                output = max(model.split[j].settings.blend.outputs, key=lambda own: own.mode == "smooth")
            if output.mode in _MODE_NOTES and self.smoothing == "auto":
                notes.append(_MODE_NOTES[output.mode].format(self._output_name(j)))
            elif asked not in ("auto", output.transform.kind):
                notes.append(
                    f"Left {self._output_name(j)} untransformed: {asked} does not apply to its values."
                )
        return notes
