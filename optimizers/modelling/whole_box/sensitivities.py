"""Which inputs matter to which response, and how far that can be believed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from optimizers.errors import FindingError
from optimizers.modelling.whole_box.models import Cells, fit_over_box
from optimizers.modelling.whole_box.responses import varies
from optimizers.modelling.whole_box.sobol import Indices, Predict, first_and_total, main_effect
from optimizers.modelling.whole_box.spread import encoded, even_codes, input_box
from problems.arrays import Array
from problems.errors import percent
from problems.variables import Variable
from surrogate.comparison.verdicts import GOOD, USABLE
from surrogate.core.training_set import merge_repeats

MOST_VARIABLES = 100
PROBES = 1024


@dataclass(frozen=True)
class Effort:
    """The most rows to fit, responses to model unasked, and evaluations of each model."""

    rows: int
    responses: int
    evaluations: int


THOROUGH, QUICK = Effort(1000, 60, 2**17), Effort(200, 6, 2**15)


@dataclass
class Sensitivities:
    """Of the `responses` that `predict` gives for codes of the `variables`, which may include constants.

    `errors` (R,) is each model's RMSE over the response's standard deviation, or NaN, after `rows` samples.
    `doubts` are reasons, beside those errors, why the indices may mislead. `notes` say what was left out.
    """

    variables: Mapping[str, Variable]
    responses: list[str]
    predict: Predict
    errors: Array
    rows: int
    effort: Effort = THOROUGH
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.free = {name: v for name, v in self.variables.items() if v.lower != v.upper}
        check_size(len(self.free))

    @cached_property
    def indices(self) -> tuple[Indices, Indices]:
        """First-order and total, each (responses, free variables)."""
        free = list(self.free.values())
        return first_and_total(self._predict_free, free, self.errors, self.rows, self.effort.evaluations)

    def main_effect(self, place: int) -> tuple[Array, Array]:
        return main_effect(self._predict_free, list(self.free.values()), place)

    @property
    def meaningful(self) -> list[int]:
        """The responses whose model is not known to be too poor."""
        return [row for row, error in enumerate(self.errors) if not error > USABLE]

    @property
    def warnings(self) -> list[str]:
        def named(rows: Array) -> str:
            parts = [
                self.responses[row] + (f" ({percent(self.errors[row])})" if self.errors[row] > 0 else "")
                for row in np.flatnonzero(rows)
            ]
            return ", ".join(parts[:8]) + (f" and {len(parts) - 8} more" if parts[8:] else "")

        size = "Its error, as a share of the standard deviation: {}."
        poor = f"The model is too poor for the indices to mean much. {size} Add samples over the whole box."
        rough = f"The indices are only a rough guide, because the model is rough. {size}"
        unknown = "The model's error is not known, so there are no intervals for {}. Give its table instead."
        errors = self.errors
        sentences = (
            (errors > USABLE, poor),
            ((errors > GOOD) & (errors <= USABLE), rough),
            (np.isnan(errors), unknown),
        )
        return [text.format(named(rows)) for rows, text in sentences if rows.any()] + self.doubts

    def _predict_free(self, free_codes: Array) -> Array:
        codes = np.tile([float(v.lower) for v in self.variables.values()], (len(free_codes), 1))
        codes[:, [name in self.free for name in self.variables]] = free_codes
        with np.errstate(all="ignore"):
            values = self.predict(codes).reshape(len(codes), -1)
        if not np.isfinite(values).all():
            raise FindingError("The model is not finite everywhere in the box. Fit another kind.")
        return values


def check_size(variables: int) -> None:
    if not 0 < variables <= MOST_VARIABLES:
        raise FindingError(f"Sobol indices need 1 to {MOST_VARIABLES} inputs that vary, not {variables}.")


def of_samples(
    variables: Mapping[str, Variable], X: Array, responses: Mapping[str, Array], effort: Effort
) -> Sensitivities:
    """Fit each response (N,), which may have NaN in it, at the samples X, which are `encoded` codes."""
    kinds = list(variables.values())
    check_size(sum(kind.lower != kind.upper for kind in kinds))
    box, probes = input_box(kinds), encoded(kinds, even_codes(kinds, PROBES, np.random.default_rng(0)))
    least, fits, errors, notes, rows = int((box.upper > box.lower).sum()) + 4, {}, [], [], len(X)
    for name, values in responses.items():
        known = np.isfinite(values)
        samples = merge_repeats(X[known], values[known, None])[0] if known.any() else None
        if samples is None or len(samples.X) < least:
            notes.append(f"Left out {name!r}: a model over the box needs at least {least} different designs.")
        elif not varies(samples.Y):
            notes.append(f"Left out {name!r}: it does not vary.")
        else:
            samples = samples.take(_spread_out(box.unit(samples.X), effort.rows))
            cells, y = Cells(samples.X, probes, box), samples.Y[:, 0]
            with threadpool_limits(1), np.errstate(all="ignore"):
                fits[name] = fit_over_box(cells, y)
            errors.append(fits[name].error / np.sqrt(cells.variance(y)))
            rows = min(rows, len(y))
    if not fits:
        raise FindingError(" ".join(["There is no response to apportion.", *notes[:3]]))
    if len(X) > effort.rows:
        notes.append(f"The models were fitted to the {effort.rows:,} most widely spread of {len(X):,} rows.")

    def predict(codes: Array) -> Array:
        return np.column_stack([fit.model.predict(encoded(kinds, codes)) for fit in fits.values()])

    return Sensitivities(variables, list(fits), predict, np.array(errors), rows, effort, notes=notes)


def leading(names: Sequence[str], effort: Effort) -> tuple[list[str], list[str]]:
    """As many responses as the effort allows, and a note on the rest."""
    note = f"Of {len(names)} responses, these are the first. Name others to `voropt sensitivity --outputs`."
    return list(names[: effort.responses]), [note] * (len(names) > effort.responses)


def _spread_out(points: Array, count: int) -> Array:
    """The rows of up to `count` points, each the farthest from those before it."""
    if len(points) <= count:
        return np.arange(len(points))
    chosen, gaps = [0], np.full(len(points), np.inf)
    while len(chosen) < count:
        gaps = np.minimum(gaps, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        chosen.append(int(gaps.argmax()))
    return np.sort(chosen)
