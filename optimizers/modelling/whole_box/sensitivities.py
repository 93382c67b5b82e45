"""Which inputs matter to which response, and how far that can be believed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from optimizers.errors import NoFigureError
from optimizers.findings import Finding, Weight
from optimizers.modelling.whole_box.sobol import Indices, Predict, first_and_total, main_effect
from problems.arrays import Array
from problems.units import Units
from problems.variables import Variable
from surrogate.comparison.verdicts import GOOD, USABLE

MOST_VARIABLES = 100  # beyond which each index gets too few evaluations to mean much
ROWS_AT_ONCE = 4096  # a saved model may predict thousands of outputs for each


@dataclass(frozen=True)
class Effort:
    """The most rows to fit and responses to model unasked; the points behind an index and a main effect."""

    rows: int
    responses: int
    evaluations: int
    backgrounds: int


# A report shows the indices unasked, so it must not wait long for them.
THOROUGH, QUICK = Effort(1000, 60, 2**17, 256), Effort(200, 6, 2**15, 64)


@dataclass
class Sensitivities:
    """Of the `responses` that `predict` gives for codes of the `variables`, which may include constants.

    `errors` (R,) is each model's RMSE over the response's standard deviation, or NaN, after `rows` samples.
    `remarks` say what was left out, and why, beside those errors, the indices may mislead.
    """

    variables: Mapping[str, Variable]
    responses: list[str]
    predict: Predict
    errors: Array
    rows: int
    effort: Effort = THOROUGH
    remarks: list[Finding] = field(default_factory=list)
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
    def findings(self) -> list[Finding]:
        errors = dict(zip(self.responses, self.errors, strict=True))
        found = []
        if poor := {name: error for name, error in errors.items() if error > USABLE}:
            found.append(Finding("indices-poor", errors=poor))
        if rough := {name: error for name, error in errors.items() if GOOD < error <= USABLE}:
            found.append(Finding("indices-rough", errors=rough))
        if untested := [name for name, error in errors.items() if np.isnan(error)]:
            found.append(Finding("indices-untested", responses=untested))
        return found + self.remarks

    @property
    def warnings(self) -> list[str]:
        return [finding.text for finding in self.findings if finding.weight != Weight.NOTE]

    @property
    def notes(self) -> list[str]:
        return [finding.text for finding in self.findings if finding.weight == Weight.NOTE]

    def _predict_free(self, free_codes: Array) -> Array:
        codes = np.tile([float(v.lower) for v in self.variables.values()], (len(free_codes), 1))
        codes[:, [name in self.free for name in self.variables]] = free_codes
        with np.errstate(all="ignore"):
            blocks = np.array_split(codes, 1 + len(codes) // ROWS_AT_ONCE)
            values = np.vstack([self.predict(block) for block in blocks])
        if not np.isfinite(values).all():
            raise NoFigureError("The model is not finite everywhere in the box. Fit another kind.")
        return values


def check_size(variables: int) -> None:
    if not 0 < variables <= MOST_VARIABLES:
        raise NoFigureError(f"Sobol indices need 1 to {MOST_VARIABLES} inputs that vary, not {variables}.")


def leading(names: Sequence[str], effort: Effort) -> tuple[list[str], list[Finding]]:
    """As many responses as the effort allows, and a note on the rest."""
    note = Finding("responses-cut", count=len(names))
    return list(names[: effort.responses]), [note] * (len(names) > effort.responses)
