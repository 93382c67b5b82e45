"""The estimator contract that every model of this package keeps."""

from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin, clone
from sklearn.utils.validation import check_consistent_length, check_is_fitted, validate_data

from surrogate.core import failed_parts
from surrogate.core.arrays import Array, Indices, Mask, unmasked
from surrogate.core.blind_spots import BlindSpots
from surrogate.core.components import ComponentModel, principal_components
from surrogate.core.moments import InputMoments
from surrogate.core.parts import Parts, alike_in_gaps
from surrogate.core.progress import in_stages
from surrogate.core.survey import survey
from surrogate.core.training_set import TrainingSet, informative_columns, merge_repeats


class Surrogate(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """A regressor in raw units, with one or several outputs, gradients and a plain-data form.

    A subclass sees only clean arrays: distinct rows, informative columns, two-dimensional outputs. It
    scales them with `transforms.InterveningVariables` and `ResponseTransform`, and implements `_fit`,
    `_predict`, `_predict_gradient`, `_get_state` and `_set_state`. If no input varies, this class predicts
    the mean itself and calls none of them. A model that uses hints names them in its own `fit`, which is
    how callers find out::

        def fit(self, X, y, focus=None, gradients=None):
            return self._fit_table(X, y, focus, gradients)

    `focus` (n,) is the point where accuracy matters most. `gradients` (N, outputs, n), or (N, n) for one
    output, holds NaN where a derivative is unknown.

    Many outputs are modelled through their principal components, by a clone of the model, unless it was given
    settings or hints, which speak of the outputs themselves.

    NaN in y is a gap, and each output is fitted to the rows that have it. Outputs whose gaps differ get a
    clone each, so the model then has only the attributes below, and none of its own class.

    Fitted attributes: `notes_` (sentences on what was merged, dropped or subsampled), `n_features_in_`,
    `feature_names_in_` (after a DataFrame), `n_outputs_`, `output_names_` (or None), `input_ranges_`
    (2, n_features_in_) and `columns_` (indices of the inputs in use).
    """

    # (rows, outputs), from a fit that cross-validated its whole choice: each row as predicted without it.
    _held_out: Array | None = None
    _components: ComponentModel | None = None
    _parts: Parts | None = None
    _reducible = True
    notes_: list[str]
    # The table X, Y until it is surveyed. Most fits are thrown away before anyone asks for an interval.
    _blind_spots: BlindSpots | tuple[Array, Array] = BlindSpots()

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to inputs X (N, n) and outputs y, (N,) or (N, outputs)."""
        return self._fit_table(X, y)

    def predict(self, X: ArrayLike) -> Any:
        """Values at X (Q, n): (Q,) if y was one-dimensional, else (Q, outputs)."""
        if self._parts:
            return self._shaped(self._parts.predict(self._checked_queries(X)))
        queries = self._queries(X)
        if not self.columns_.size:
            return self._shaped(np.tile(self.output_means_, (len(queries), 1)))
        return self._shaped((self._components or self)._predict(queries))

    def predict_gradient(self, X: ArrayLike) -> Array:
        """Derivatives at X (Q, n): (Q, n) if y was one-dimensional, else (Q, outputs, n)."""
        if self._parts:
            return self._shaped(self._parts.gradient(self._checked_queries(X)))
        queries = self._queries(X)
        gradient = np.zeros((len(queries), self.n_outputs_, self.n_features_in_))
        if self.columns_.size:
            gradient[:, :, self.columns_] = (self._components or self)._predict_gradient(queries)
        return self._shaped(gradient)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """R² of the predictions at X, averaged over the outputs. Each is judged on the rows that have it."""
        y, weights = unmasked(y, "y"), unmasked(sample_weight, "sample_weight")
        if not np.isnan(Y := np.asarray(y, dtype=float)).any():
            return super().score(X, y, weights)
        from sklearn.metrics import r2_score

        weights = np.ones(len(Y)) if weights is None else np.asarray(weights)
        pairs = zip(Y.reshape(len(Y), -1).T, self.predict(X).reshape(len(Y), -1).T, strict=True)
        known = [(~np.isnan(actual), actual, predicted) for actual, predicted in pairs]
        return float(np.mean([r2_score(a[k], p[k], sample_weight=weights[k]) for k, a, p in known]))

    def _probabilities(self) -> Mask:
        """Which outputs are pass or fail, and are predicted as probabilities."""
        if not self._parts:
            return np.zeros(self.n_outputs_, dtype=bool)
        return np.array([model._probabilities()[k] for model, k in self._parts.by_output()])

    def _has_jump(self) -> bool:
        """Whether a boundary divides the regimes of some output, in a model that is not in parts."""
        return False

    def _surveyed(self) -> BlindSpots:
        """What the table cannot show, which widens the standard errors. It is measured on first use."""
        if isinstance(self._blind_spots, tuple) and self._parts:
            self._blind_spots = self._parts.blind_spots()
        if isinstance(self._blind_spots, tuple):
            fitted, columns = self._components or self, self.columns_
            self._blind_spots = survey(
                *self._blind_spots,
                lambda X: fitted._predict(X[:, columns]),
                (lambda X: fitted._predict_with_std(X[:, columns])[1])
                if isinstance(self, UncertainSurrogate)
                else None,
            )
        return self._blind_spots

    def _without_survey(self) -> Self:
        """For a fitted model that is part of another, which surveys the table itself, or serves a search."""
        self._blind_spots = BlindSpots()
        for part in self._parts.models if self._parts else ():
            part._without_survey()
        return self

    def _fit(self, samples: TrainingSet) -> None:
        """Fit to at least two distinct rows (or one with gradients); may append to `notes_`."""
        raise NotImplementedError

    def _predict(self, X: Array) -> Array:
        """(Q, outputs), from the columns in use, in raw units."""
        raise NotImplementedError

    def _predict_gradient(self, X: Array) -> Array:
        """(Q, outputs, columns in use), in raw units."""
        raise NotImplementedError

    def _get_state(self) -> dict[str, Any]:
        """What `_fit` learned, as finite arrays and numbers, text, None, `PlainData`, and lists and dicts."""
        raise NotImplementedError

    def _set_state(self, state: dict[str, Any]) -> None:
        """Undo `_get_state`, whose arrays come back as nested lists. The base attributes are already set."""
        raise NotImplementedError

    def _fit_table(
        self, X: Any, y: Any, focus: ArrayLike | None = None, gradients: ArrayLike | None = None
    ) -> Self:
        """What every `fit` calls: check the arguments, and then fit."""
        inputs, outputs = self._take_table(X, y)
        hints = self._checked_focus(focus), checked_gradients(gradients, inputs, outputs)
        fit = self._fit_gapped if np.isnan(outputs).any() else self._fit_checked
        return fit(inputs, outputs, *hints)

    def _take_table(self, X: Any, y: Any) -> tuple[Array, Array]:
        """Check the table, and note its names and shape."""
        for name in ("columns_", "_parts"):  # a failed refit must not leave half of the old model in use
            self.__dict__.pop(name, None)
        inputs, outputs, self.flat_output_ = self._checked_table(X, y, reset=True)
        self.n_outputs_, self.output_names_ = outputs.shape[1], _output_names(y)
        for j in np.flatnonzero(np.isnan(outputs).all(axis=0)).tolist():
            raise ValueError(f"y is NaN in every row of {self._output_name(j)}. Leave that output out.")
        return inputs, outputs

    def _fit_gapped(self, X: Array, Y: Array, focus: Array | None, gradients: Array | None) -> Self:
        """As `_fit_checked`, where Y holds NaN."""
        groups, names = alike_in_gaps(Y), [self._output_name(j) for j in range(self.n_outputs_)]

        def fit(group: tuple[Indices, Mask]) -> "Surrogate":
            own, cells = [names[j] for j in group[0]], np.ix_(np.flatnonzero(group[1]), group[0])
            slopes = None if gradients is None else checked_gradients(gradients[cells], X[group[1]], Y[cells])
            if len(groups) == 1:
                return self._fit_checked(X[group[1]], Y[cells], focus, slopes)
            return clone(self)._fit_part(X[group[1]], Y[cells], self._input_names(), own, focus, slopes)

        parts = Parts(tuple(outputs for outputs, _ in groups), tuple(in_stages(fit, groups)))
        held_out = parts.held_out([rows for _, rows in groups])
        if len(groups) > 1:
            self._assemble(X, Y, parts)
        self._held_out = None if np.isnan(held_out).all() else held_out
        columns = getattr(self, "feature_names_in_", [f"column{i + 1}" for i in range(X.shape[1])])
        empty = failed_parts.of_gaps(X, Y, list(columns), names)
        self.notes_[:0] = [failed_parts.rows_used(Y, names), *failed_parts.failure_warnings(empty)]
        if empty:
            self.metadata_: dict[str, Any] = getattr(self, "metadata_", {}) | {failed_parts.KEY: empty}
        return self

    def _fit_part(
        self,
        X: Array,
        Y: Array,
        inputs: Sequence[str],
        outputs: Sequence[str],
        focus: Array | None = None,
        gradients: Array | None = None,
    ) -> Self:
        """Fit as a part of another model. Its notes use these names, but it takes and gives plain arrays."""
        import pandas as pd

        hints = {"focus": focus, "gradients": gradients}
        given = {name: hint for name, hint in hints.items() if hint is not None}
        self.fit(pd.DataFrame(X, columns=inputs), pd.DataFrame(Y, columns=outputs), **given)
        self.__dict__.pop("feature_names_in_", None)
        return self

    def _assemble(self, X: Array, Y: Array, parts: Parts) -> Self:
        """Become a model in `parts`, whose designs are X and whose outputs have the values Y."""
        kept = ("n_features_in_", "feature_names_in_", "flat_output_", "output_names_", "metadata_")
        self.__dict__ = self.get_params(deep=False) | {k: v for k, v in vars(self).items() if k in kept}
        self._begin(X, Y, np.unique(np.concatenate([part.columns_ for part in parts.models])))
        self.notes_ = list(dict.fromkeys(note for part in parts.models for note in part.notes_))
        self._set_parts(parts)
        return self

    def _begin(self, X: Array, Y: Array, columns: Indices) -> Self:
        """Set the base attributes of a model that is put together from others, and not fitted itself."""
        self.n_features_in_, self.n_outputs_, self.columns_, self.notes_ = X.shape[1], Y.shape[1], columns, []
        self.__dict__ = {"flat_output_": False, "output_names_": None} | vars(self)
        self._describe(X, Y)
        return self

    def _set_parts(self, parts: Parts) -> None:
        """In place of `_fit` or `_set_state`. A subclass extends it to set its own fitted attributes."""
        self._parts = parts

    def _fit_checked(self, X: Array, Y: Array, focus: Array | None, gradients: Array | None) -> Self:
        """Clean the checked table X (N, n), Y (N, outputs), and fit to it."""
        self._held_out = self._components = None
        self._describe(X, Y)
        # A derivative tells how a column acts even where the samples cannot.
        columns, notes = self._informative_columns(X) if gradients is None else (np.arange(X.shape[1]), [])
        samples, merged = merge_repeats(
            X[:, columns], Y, gradients, None if focus is None else focus[columns]
        )
        self.notes_ = notes + merged
        self.columns_ = columns
        try:
            if columns.size and not self._fit_components(samples):
                self._fit(samples)
        except BaseException:
            del self.columns_
            raise
        return self if columns.size and focus is None and gradients is None else self._without_survey()

    def _describe(self, X: Array, Y: Array) -> None:
        """Set the attributes that describe the table."""
        for key in ("held_out", "failed_parts"):  # what a loaded model says of its old table
            getattr(self, "metadata_", {}).pop(key, None)
        self.input_ranges_ = np.array([X.min(axis=0), X.max(axis=0)])
        self.input_moments_, self._blind_spots = InputMoments.of(X), (X, Y)
        self.output_means_, self.output_stds_ = np.nanmean(Y, axis=0), np.nanstd(Y, axis=0)

    def _informative_columns(self, X: Array) -> tuple[Indices, list[str]]:
        return informative_columns(X, self._input_names())

    def _input_names(self) -> list[str]:
        return list(getattr(self, "feature_names_in_", [f"column {i}" for i in range(self.n_features_in_)]))

    def _fit_components(self, samples: TrainingSet) -> bool:
        """Fit through principal components, if that suits the outputs."""
        hinted = samples.focus is not None or samples.gradients is not None
        if hinted or not self._reducible or not (found := principal_components(samples.X, samples.Y)):
            return False
        if self._own_settings() and not self._is_quick():
            return False
        model, scores = ComponentModel.fit(self, samples, *found, quick=self._is_quick())
        self._set_components(model)
        self.notes_ += [model.note(), *model.leading.notes_]
        self._keep_held_out(samples, model, scores)
        return True

    def _is_quick(self) -> bool:
        """Whether the model is cheap enough, or plain enough, to be fitted to every component."""
        return False

    def _own_settings(self) -> dict[str, Any]:
        """The settings that differ from their defaults, but for the seed."""
        defaults = type(self)().get_params() | {"random_state": getattr(self, "random_state", None)}
        return {
            name: value for name, value in self.get_params().items() if repr(value) != repr(defaults[name])
        }

    def _set_components(self, model: ComponentModel) -> None:
        """In place of `_fit` or `_set_state`. A subclass extends it to set its own fitted attributes."""
        self._components = model

    def _keep_held_out(self, samples: TrainingSet, model: ComponentModel, scores: Array) -> None:
        """Keep the outputs' held-out errors, given the `scores` that `ComponentModel.fit` returned."""

    def _checked_table(self, X: Any, y: Any, reset: bool = False) -> tuple[Array, Array, bool]:
        """Copies of X (N, n) and y (N, outputs), and whether y was one-dimensional."""
        X, y = unmasked(X, "X"), unmasked(y, "y")
        for_y = {"dtype": np.float64, "ensure_2d": False, "ensure_all_finite": False, "accept_sparse": "csr"}
        X, y = validate_data(self, X, y, validate_separately=({"dtype": np.float64}, for_y), reset=reset)
        check_consistent_length(X, y)
        Y = np.array(y.toarray() if hasattr(y, "toarray") else y, dtype=float).reshape(len(X), -1)
        if np.isinf(Y).any():
            raise ValueError("y holds an infinite value. Leave those rows out, or make the value NaN.")
        return np.array(X, order="C"), Y, y.ndim == 1

    def _checked_focus(self, focus: Any) -> Array | None:
        """The focus as an array (n,), from numbers in order or by name."""
        if focus is None:
            return None
        try:
            if hasattr(focus, "keys") and hasattr(self, "feature_names_in_"):
                focus = [focus[name] for name in self.feature_names_in_]
            point = np.array(unmasked(focus, "focus"), dtype=float).ravel()
        except (LookupError, TypeError, ValueError):
            point = np.empty(0)
        if point.shape != (self.n_features_in_,) or not np.isfinite(point).all():
            raise ValueError(
                f"focus must be one point of {self.n_features_in_} finite numbers, in the order of X's "
                "columns, or by their names if X is a DataFrame."
            )
        return point

    def _queries(self, X: Any) -> Array:
        """Validate X and keep the columns in use."""
        return self._checked_queries(X).take(self.columns_, axis=1)

    def _checked_queries(self, X: Any) -> Array:
        # scikit-learn's checks cost more than a small prediction, and optimisers make thousands of those.
        if not (
            type(X) is np.ndarray
            and X.dtype == np.float64
            and hasattr(self, "columns_")
            and not hasattr(self, "feature_names_in_")
            and X.shape[1:] == (self.n_features_in_,)
            and len(X)
            and np.isfinite(X).all()
        ):
            check_is_fitted(self)
            X = validate_data(self, unmasked(X, "X"), dtype=np.float64, reset=False)
        return X

    def _shaped(self, values: Array) -> Array:
        return values[:, 0] if self.flat_output_ else values

    def _output_name(self, j: int) -> str:
        return self.output_names_[j] if self.output_names_ else f"output {j}"

    def _check_choice(self, name: str, choices: Collection[Any]) -> None:
        """Refuse a setting that is not one of `choices`."""
        value = getattr(self, name)
        if not (value is None or np.isscalar(value)) or value not in choices:
            allowed = ", ".join(map(repr, choices))
            raise ValueError(f"{type(self).__name__}: {name}={value!r} is not known; choose from {allowed}.")

    def _check_number(self, name: str, least: int, *others: str | None, whole: bool = False) -> None:
        """Refuse a setting that is neither a finite number of at least `least`, nor one of `others`."""
        value: Any = getattr(self, name)
        if isinstance(value, str | None) and value in others:
            return
        if not (isinstance(value, Integral if whole else Real) and least <= float(value) < np.inf):
            allowed = ", or ".join([f"a {'whole ' * whole}number of {least} or more", *map(repr, others)])
            raise ValueError(f"{type(self).__name__}: {name}={value!r} is not allowed; give {allowed}.")

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "columns_")


class UncertainSurrogate(Surrogate):
    """A surrogate that also estimates its own error; a subclass adds `_predict_with_std`."""

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """Values at X (Q, n), and with `return_std` their standard errors, in the same shape and units."""
        if not return_std:
            return super().predict(X)
        queries = self._checked_queries(X)
        if self._parts:
            mean, std = self._parts.predict_with_std(queries)
        elif self.columns_.size:
            mean, std = (self._components or self)._predict_with_std(queries.take(self.columns_, axis=1))
            std = self._surveyed().widened(queries, mean, std)
        else:
            mean, std = (np.tile(row, (len(queries), 1)) for row in (self.output_means_, self.output_stds_))
        return self._shaped(mean), self._shaped(std)

    def _predict_with_std(self, X: Array) -> tuple[Array, Array]:
        """Values and standard errors, each (Q, outputs), in raw units."""
        raise NotImplementedError


def _output_names(y: Any) -> list[str] | None:
    names: list[Any] = list(y.columns) if hasattr(y, "columns") else [getattr(y, "name", None)]
    return names if all(isinstance(name, str) for name in names) else None


def checked_gradients(gradients: ArrayLike | None, X: Array, Y: Array) -> Array | None:
    """A copy (N, outputs, n) with NaN for each masked or infinite entry; None if no entry is known."""
    if gradients is None:
        return None
    slopes = np.array(unmasked(gradients, "gradients", gaps=True), dtype=float)
    if slopes.shape == X.shape and Y.shape[1] == 1:
        slopes = slopes[:, None, :]
    if slopes.shape != (expected := (*Y.shape, X.shape[1])):
        raise ValueError(
            f"gradients has shape {slopes.shape}; give (samples, outputs, inputs) = {expected}, "
            "with NaN where a derivative is unknown."
        )
    slopes[np.isinf(slopes)] = np.nan
    return None if np.isnan(slopes).all() else slopes
