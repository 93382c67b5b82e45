"""Which inputs matter to which response, and how far that can be believed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from optimizers.errors import NoFigureError
from optimizers.findings import Finding, Weight
from optimizers.modelling.whole_box.sobol import Indices, Predict, first_and_total
from optimizers.modelling.whole_box.spread import Spread, quantile
from problems.arrays import Array
from problems.units import Units
from surrogate.comparison.verdicts import GOOD, USABLE

MOST_VARIABLES = 100  # beyond which each index gets too few evaluations to mean much
GRID = 25  # points of a main effect, which draw a smooth curve
RESAMPLES = 12  # of a table's uneven columns, which know the error that they bring to a fifth of itself
EXACT, NO_EFFECT = 3e-4, 1e-10  # an error that is only a table's rounding; an index that is only round-off
UNVISITED = 0.1  # of the thin corners, as `explore` leaves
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
    """Of the `responses` that `predict` gives for codes of the `spread`, which may include constants.

    `errors` (R,) is each model's RMSE over the response's standard deviation, or NaN, after `rows` samples.
    `bounds` is the most that each may be, and `unvisited` the share of the thin corners that have no sample.
    `remarks` say what was left out, and why, beside those errors, the indices may mislead.
    """

    spread: Spread
    responses: list[str]
    predict: Predict
    errors: Array
    bounds: Array
    rows: int
    unvisited: float
    effort: Effort = THOROUGH
    remarks: list[Finding] = field(default_factory=list)
    units: Units = field(default_factory=Units)

    def __post_init__(self) -> None:
        self.free = {name: v for name, v in self.spread.variables.items() if v.lower != v.upper}
        self._free = Spread(self.free, self.spread.columns)
        check_size(len(self.free))

    @cached_property
    def indices(self) -> tuple[Indices, Indices]:
        """First-order and total, each (responses, free variables)."""
        rng, count = np.random.default_rng(0), RESAMPLES if self.spread.columns else 0
        spreads = [self._free, *(self._free.resampled(rng) for _ in range(count))]
        own, *rivals = (partial(self._predict_shares, spread) for spread in spreads)
        return first_and_total(own, len(self.free), self.bounds, self.rows, self.effort.evaluations, rivals)

    def main_effect(self, place: int) -> tuple[Array, Array]:
        """Codes (G,) of one free variable, and the mean responses (G, R) at each, over the others."""
        grid = np.unique(quantile(list(self.free.values())[place], np.linspace(0, 1, GRID)))
        codes = np.tile(self._free.sample(backgrounds := self.effort.backgrounds), (len(grid), 1))
        codes[:, place] = np.repeat(grid, backgrounds)
        return grid, self._predict_free(codes).reshape(len(grid), backgrounds, -1).mean(axis=1)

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
        bounds = zip(self.responses, self.errors, self.bounds, strict=True)
        if unsure := [name for name, error, bound in bounds if error <= GOOD < bound]:
            found.append(Finding("indices-unsure", responses=unsure))
        if idle := self._idle():
            found.append(Finding("inputs-idle", inputs=idle, rows=self.rows))
        if untested := [name for name, error in errors.items() if np.isnan(error)]:
            found.append(Finding("indices-untested", responses=untested))
        return found + self.remarks

    @property
    def warnings(self) -> list[str]:
        return [finding.text for finding in self.findings if finding.weight != Weight.NOTE]

    @property
    def notes(self) -> list[str]:
        return [finding.text for finding in self.findings if finding.weight == Weight.NOTE]

    def _idle(self) -> list[str]:
        """Inputs that do nothing at all to any response, where the samples may have missed what they do."""
        if self.unvisited <= UNVISITED or not (self.errors < EXACT).any():
            return []
        totals = self.indices[1].value.max(axis=0)
        return [name for name, total in zip(self.free, totals, strict=True) if total < NO_EFFECT]

    def _predict_shares(self, spread: Spread, shares: Array) -> Array:
        return self._predict_free(spread.codes(shares))

    def _predict_free(self, free_codes: Array) -> Array:
        variables = self.spread.variables
        codes = np.tile([float(v.lower) for v in variables.values()], (len(free_codes), 1))
        codes[:, [name in self.free for name in variables]] = free_codes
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
