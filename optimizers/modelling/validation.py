"""Cross-validation: how well the surrogate predicts analyses that it was not given."""

from dataclasses import dataclass

import numpy as np

from optimizers.errors import NoFigureError
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.evidence import depends_on
from problems.arrays import Array

FOLDS, FOLDS_WHEN_LARGE = 10, 4  # each costs a fit
LARGE = 20_000  # samples times responses, from which a fit takes a second or so
FEWEST_GROUPS = 4  # of designs: an error from fewer says nothing
MOST_TESTED = 400  # designs, which is as many as a parity plot can show
TWIN = 2e-3  # nearer designs, such as finite differences, would give each other away
NEAR = 0.1  # of every variable's range
COVERAGE = 0.9  # that of the report's bands
DEVIATE = 1.645  # 90 % of a normal distribution lies within it
WIDENINGS = np.array([1, 1.5, 2, 3, 5, 10])  # round factors, as a few designs cannot tell finer ones apart
GRADES = ((0.1, "good"), (0.35, "fair"), (np.inf, "poor"))  # by the error over that of guessing the median


@dataclass(frozen=True)
class Validation:
    """One response, `actual` and `predicted` (tested, entries), from fits that left each one out.

    `near` marks the designs near the best. The model's error band must be made `widening` times as wide
    to hold 90 % of them; `covered` is False if even the widest does not.
    """

    name: str
    actual: Array
    predicted: Array
    near: np.ndarray
    widening: float
    covered: bool

    @property
    def logarithmic(self) -> bool:
        return bool(self.actual.min() > 0 and self.actual.max() > 30 * self.actual.min())

    def typical_error(self, near: bool) -> float:
        """The median over the designs of the largest error among the entries. NaN if there are none."""
        errors = np.abs(self.predicted - self.actual)[self.near == near].max(axis=1)
        return float(np.median(errors)) if len(errors) else np.nan

    @property
    def missed(self) -> float:
        """Away from the best design, the mean error over that of guessing the median. NaN if too few."""
        actual, predicted = self.actual[~self.near], self.predicted[~self.near]
        if len(actual) < FEWEST_GROUPS:
            return np.nan
        if self.logarithmic:
            actual, predicted = np.log(actual), np.log(np.maximum(predicted, actual.min() / 10))
        variation = np.abs(actual - np.median(actual, axis=0)).mean()
        return float(np.abs(predicted - actual).mean() / variation) if variation > 0 else np.nan

    @property
    def grade(self) -> str:
        if not np.ptp(self.actual, axis=0).any():
            return "constant"
        return next((word for most, word in GRADES if self.missed <= most), "untested")


def cross_validate(fit: ApproximateProblem) -> list[Validation]:
    """Refit once for each fold. Raises NoFigureError if the distinct designs are too few.

    A stage is tested on its own runs, by its own inputs, and is left out if those are too few.
    """
    problem, columns = fit.space.problem, fit.formulation.columns
    parts: dict[str | None, list[str]] = {}
    for name in columns:
        parts.setdefault(problem.stage_giving(name), []).append(name)
    found, errors = [], []
    for names in parts.values():
        try:
            found += _validate(fit, names)
        except NoFigureError as error:
            errors.append(error)
    if errors and not found:
        raise errors[0]
    return found


def _validate(fit: ApproximateProblem, names: list[str]) -> list[Validation]:
    """Of responses that share a stage. No refit sees predictions of them, which the left-out rows shaped."""
    samples, columns = fit.samples, fit.formulation.columns
    u = np.where(depends_on(fit.space.problem, names[0])[fit.space.free], samples.u, fit.focus)
    measured = samples.measured[:, columns[names[0]].start]
    groups = _twins(u)
    good = np.flatnonzero(samples.good & measured)
    leaders = good[np.unique(groups[good], return_index=True)[1]]
    if len(leaders) < FEWEST_GROUPS:
        raise NoFigureError(
            f"Testing the surrogate takes at least {FEWEST_GROUPS} clearly different designs, "
            f"and there {'is' if len(leaders) == 1 else 'are'} {len(leaders)}."
        )
    distances = fit.space.distances(u[leaders], fit.focus)
    # Dealt out by distance, so that every fold leaves some designs near the best.
    rank = np.argsort(np.argsort(distances, kind="stable"))
    fold = rank % (FOLDS if samples.y.size < LARGE else FOLDS_WHEN_LARGE)
    tested = np.isin(rank, np.linspace(0, len(rank) - 1, MOST_TESTED).round())
    actual = samples.y[leaders]
    predicted = np.empty_like(actual)
    held = np.empty((len(WIDENINGS), *actual.shape), bool)
    deviates = np.outer(DEVIATE * np.r_[-WIDENINGS, WIDENINGS], np.ones(fit.formulation.size))
    rounding = 1e-9 * np.abs(actual)
    for k in np.unique(fold[tested]):
        rest, rows = (
            fit.without(np.flatnonzero(np.isin(groups, groups[leaders[fold == k]]) | ~measured)),
            tested & (fold == k),
        )
        x = samples.x[leaders[rows]]
        predicted[rows] = rest.responses(x)
        low, high = np.split(rest.draw_responses(x, deviates), 2)
        held[:, rows] = (low <= (actual + rounding)[rows]) & ((actual - rounding)[rows] <= high)
    found = []
    for name in names:
        place = columns[name]
        enough = held[:, tested, place].mean(axis=(1, 2)) >= COVERAGE
        widening = float(WIDENINGS[enough.argmax() if enough.any() else -1])
        values = actual[tested, place], predicted[tested, place]
        found.append(Validation(name, *values, distances[tested] <= NEAR, widening, bool(enough.any())))
    return found


def _twins(points: Array) -> np.ndarray:
    """Each point's group, numbered in the order of the groups' first points."""
    groups = np.full(len(points), -1)
    count = 0
    for row, point in enumerate(points):
        if groups[row] < 0:
            groups[(groups < 0) & (np.abs(points - point).max(axis=1) < TWIN)] = count
            count += 1
    return groups
