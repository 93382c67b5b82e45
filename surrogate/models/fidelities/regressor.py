"""From the cheapest level up, each level's model corrects a cheaper one's, unless none of those helps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import expit
from sklearn.base import clone

from surrogate.core.arrays import Array, rms
from surrogate.core.base import Surrogate, UncertainSurrogate
from surrogate.core.calibration import ROUND_OFF, calibration
from surrogate.core.catalogue import make_model
from surrogate.core.progress import in_stages
from surrogate.core.saving import restore, to_data
from surrogate.core.training_set import TrainingSet, merge_repeats
from surrogate.core.transforms import InterveningVariables
from surrogate.models.fidelities.correction import Correction, Fitted, corrections, cost_alone

FEWEST_ROWS = 3  # of a level: two would fit any scale and offset
MOST_ROWS = 1000  # that a correction passes through; a level with more needs no help
MOST_FORMS, LEAST_WEIGHT = 3, 0.05  # a lighter form hardly moves the mean, yet costs its storage
NEEDED_EVIDENCE = 3.0  # a log Bayes factor: the best of eight forms seldom gains more from unrelated rows
LEAST_SHARE = 0.3  # of the weight: cheap rows that earn less are left out altogether
FEW_ROWS, FOLDS = 6, 5  # for each input. On fewer, kriging's own intervals miss a quarter of new rows


class Level(NamedTuple):
    """The rows X (N, n), y (N,) of one fidelity."""

    name: str
    X: Array
    y: Array


@dataclass(eq=False, repr=False)
class Corrected(UncertainSurrogate):
    """One output, as a weighted mean of corrections to a cheap model and of a model of its own rows alone.

    Either may be None. The variance is that of the mixture, so it grows where they disagree. The standard
    error of the model `alone` is multiplied by `widening`. `fit_levels` makes one.
    """

    def _set(self, cheap: Any, forms: list[Correction], alone: Any, weights: Array, widening: float) -> Self:
        """`weights` has an entry for each of the `forms`, and then one for any model `alone`."""
        self._cheap, self._forms, self._alone = cheap, forms, alone
        self._weights, self._widening = weights, widening
        if forms:
            self.label = "corrected"
        elif hasattr(alone, "choices_"):
            self.label = alone.choices_[0]
        return self

    def _predict(self, X: Array) -> Array:
        values = []
        if self._forms:
            m = self._cheap.predict(X)[:, 0]
            values += [form.value(X, m) for form in self._forms]
        if self._alone is not None:
            values.append(self._alone.predict(X)[:, 0])
        return (self._weights @ values)[:, None]

    def _predict_gradient(self, X: Array) -> Array:
        each = []
        if self._forms:
            m, slopes = self._cheap.predict(X)[:, 0], self._cheap.predict_gradient(X)[:, 0]
            each += [form.gradient(X, m, slopes) for form in self._forms]
        if self._alone is not None:
            each.append(self._alone.predict_gradient(X)[:, 0])
        return np.tensordot(self._weights, each, 1)[:, None]

    def _predict_with_std(self, X: Array) -> tuple[Array, Array]:
        each = []
        if self._forms:
            m, m_std = _with_std(self._cheap, X)
            each += [(form.value(X, m), form.std(X, m, m_std)) for form in self._forms]
        if self._alone is not None:
            value, std = _with_std(self._alone, X)
            each.append((value, self._widening * std))
        values, stds = np.swapaxes(each, 0, 1)
        mean = self._weights @ values
        spread = np.hypot.reduce(np.sqrt(self._weights)[:, None] * np.hypot(stds, values - mean), axis=0)
        return mean[:, None], spread[:, None]

    def _has_jump(self) -> bool:
        return any(model._has_jump() for model in (self._cheap, self._alone) if model is not None)

    def _get_state(self) -> dict[str, Any]:
        cheap, alone = (None if model is None else to_data(model) for model in (self._cheap, self._alone))
        numbers = {"weights": self._weights, "widening": self._widening}
        return {"cheap": cheap, "forms": self._forms, "alone": alone, **numbers}

    def _set_state(self, state: dict[str, Any]) -> None:
        cheap, alone = (state[key] and restore(state[key]) for key in ("cheap", "alone"))
        forms = [Correction.from_data(form) for form in state["forms"]]
        self._set(cheap, forms, alone, np.array(state["weights"], dtype=float), float(state["widening"]))


def borrowed_jumps(model: Any) -> list[int]:
    """The outputs of any fitted model that take a jump from cheap rows. Few true rows can test its place."""
    parts = model._parts.by_output() if getattr(model, "_parts", None) else []
    return [
        j
        for j, (part, _) in enumerate(parts)
        if isinstance(part, Corrected) and part._forms and part._cheap._has_jump()
    ]


def _with_std(model: Surrogate, X: Array) -> tuple[Array, Array]:
    """Each (Q,). If the model has no standard errors, neither has the whole that this is a part of."""
    if not isinstance(model, UncertainSurrogate):
        return model.predict(X)[:, 0], np.zeros(len(X))
    values, stds = model.predict(X, return_std=True)
    return values[:, 0], stds[:, 0]


def fit_levels(model: Surrogate, levels: Sequence[Level], inputs: Sequence[str], output: str) -> Surrogate:
    """A model of the last of the `levels`. Copies of `model` serve for each level that corrects no other."""
    fitted: dict[str, tuple[Level, Surrogate]] = {}

    def add(level: Level) -> None:
        found, source = _corrected(level, list(fitted.values()))
        if found is not None:
            said = f"{output}: the {level.name} rows correct a model of the {source} rows."
            found.notes_ = [*fitted[source][1].notes_, said]
        else:
            found = clone(model)._fit_part(level.X, level.y[:, None], inputs, [output])
            if fitted:
                said = f"the {' or '.join(fitted)} rows are not shown to help with the {level.name} rows"
                found.notes_.append(f"{output}: {said}, which are modelled alone.")
            found = _with_honest_errors(found, level)
        fitted[level.name] = level, found

    in_stages(add, [own for own in levels[:-1] if len(own.y) >= FEWEST_ROWS] + [levels[-1]])
    return fitted[levels[-1].name][1]


def _corrected(level: Level, cheaper: list[tuple[Level, Surrogate]]) -> tuple[Surrogate | None, str]:
    """The level's model, and the name of the level that it builds on; or nothing if none helps.

    The odds on the corrections against kriging on the level alone are the Bayes factor of the cheap model,
    times the inverse ratio of their squared leave-one-out errors.
    """
    samples = merge_repeats(level.X, level.y[:, None])[0]
    X, y = samples.X, samples.Y[:, 0]
    if not cheaper or not FEWEST_ROWS <= len(y) <= MOST_ROWS or not np.ptp(y):
        return None, ""
    tried = [(*_likeliest_forms(samples, *pair), *pair) for pair in cheaper]
    forms, weights, source, cheap = min(tried, key=lambda one: one[0][0].cost)
    evidence = cost_alone(forms[0].correction.variables, X, y, samples.counts) - forms[0].cost
    alone = make_model("kriging").fit(X, y[:, None])._without_survey()
    errors = np.full(2, ROUND_OFF * np.ptp(y))
    if alone.columns_.size:
        errors = np.maximum(errors, [rms(weights @ [f.residuals for f in forms]), *rms(alone.loo_residuals_)])
    share = float(expit(evidence - NEEDED_EVIDENCE - 2 * np.log(errors[0] / errors[1])))
    if share < LEAST_SHARE:
        return None, ""
    found, kept = _begun(level), [form.correction for form in forms]
    if 1 - share < LEAST_WEIGHT:
        return found._set(cheap, kept, None, weights, 1.0), source.name
    return found._set(cheap, kept, alone, np.r_[share * weights, 1 - share], _widening(level)), source.name


def _begun(level: Level) -> Corrected:
    return Corrected()._begin(level.X, level.y[:, None], np.arange(level.X.shape[1]))


def _with_honest_errors(model: Surrogate, level: Level) -> Surrogate:
    if not isinstance(model, UncertainSurrogate) or (widening := _widening(level)) == 1:
        return model
    found = _begun(level)._set(None, [], model._without_survey(), np.ones(1), widening)
    found.notes_ = model.notes_
    return found


def _widening(level: Level) -> float:
    """The factor that kriging's standard errors need on few rows, judged by fits that are tuned afresh."""
    X, y = level.X, level.y
    if not FEWEST_ROWS < len(y) < FEW_ROWS * X.shape[1] + FEWEST_ROWS:
        return 1.0
    folds, values, stds = np.arange(len(y)) % FOLDS, np.empty(len(y)), np.empty(len(y))
    for held in (folds == fold for fold in np.unique(folds)):
        model = make_model("kriging").fit(X[~held], y[~held])._without_survey()
        values[held], stds[held] = model.predict(X[held], return_std=True)
    return max(calibration(y - values, stds), 1.0)


def _likeliest_forms(samples: TrainingSet, source: Level, cheap: Surrogate) -> tuple[list[Fitted], Array]:
    """The corrections of one cheaper model that carry any weight, the likeliest first, and their weights."""
    X, y = samples.X, samples.Y[:, 0]
    variables = InterveningVariables.from_samples(np.vstack([X, source.X]))
    found = corrections(variables, X, y, samples.counts, cheap.predict(X)[:, 0], source.y)
    found = sorted(found, key=lambda form: form.cost)[:MOST_FORMS]
    weights = np.exp([found[0].cost - form.cost for form in found])
    weights = weights[weights >= LEAST_WEIGHT]
    return found[: len(weights)], weights / weights.sum()
