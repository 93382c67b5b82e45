"""Which inputs matter to which response, and how far that can be believed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from optimizers.errors import FindingError
from optimizers.modelling.whole_box.sobol import Indices, Predict, first_and_total, main_effect
from problems.arrays import Array
from problems.errors import percent
from problems.units import Units
from problems.variables import Variable
from surrogate.comparison.verdicts import GOOD, USABLE

MOST_VARIABLES = 100
ROWS_AT_ONCE = 4096  # a saved model may predict thousands of outputs for each


@dataclass(frozen=True)
class Effort:
    """The most rows to fit and responses to model unasked; the points behind an index and a main effect."""

    rows: int
    responses: int
    evaluations: int
    backgrounds: int


THOROUGH, QUICK = Effort(1000, 60, 2**17, 256), Effort(200, 6, 2**15, 64)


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
    units: Units = field(default_factory=Units)

    def __post_init__(self) -> None:
        self.free = {name: v for name, v in self.variables.items() if v.lower != v.upper}
        check_size(len(self.free))

    @cached_property
    def indices(self) -> tuple[Indices, Indices]:
        """First-order and total, each (responses, free variables)."""
        free = list(self.free.values())
        return first_and_total(self._predict_free, free, self.errors, self.rows, self.effort.evaluations)

    def main_effect(self, place: int) -> tuple[Array, Array]:
        return main_effect(self._predict_free, list(self.free.values()), place, self.effort.backgrounds)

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
            blocks = np.array_split(codes, 1 + len(codes) // ROWS_AT_ONCE)
            values = np.vstack([self.predict(block) for block in blocks])
        if not np.isfinite(values).all():
            raise FindingError("The model is not finite everywhere in the box. Fit another kind.")
        return values


def check_size(variables: int) -> None:
    if not 0 < variables <= MOST_VARIABLES:
        raise FindingError(f"Sobol indices need 1 to {MOST_VARIABLES} inputs that vary, not {variables}.")


def leading(names: Sequence[str], effort: Effort) -> tuple[list[str], list[str]]:
    """As many responses as the effort allows, and a note on the rest."""
    note = f"Of {len(names)} responses, these are the first. Name others to `voropt sensitivity --outputs`."
    return list(names[: effort.responses]), [note] * (len(names) > effort.responses)
