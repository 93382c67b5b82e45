"""The model of a repeatable response: kriging, made fit for the tails.

A margin such as 1 - stress / strength is a power law only once it is measured from its ceiling. So beside the
logarithm of the response, that of its distance from a fitted ceiling or floor is tried.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from optimizers.estimation.columns import Column, Constant, Kriged
from problems.arrays import Array
from surrogate.core.training_set import TrainingSet
from surrogate.core.transforms import InterveningVariables, ResponseTransform
from surrogate.gaussian_process.likelihood import Likelihood
from surrogate.models.kriging import search
from surrogate.models.kriging.regressor import KrigingRegressor

KERNELS = ["matern52", "gaussian", "matern32"]
GAPS = np.geomspace(1e-3, 3.0, 25)  # from the nearest sample to the ceiling, over the samples' range
SHIFT_PENALTY = 2.0  # the log likelihood that a fitted ceiling must gain
ROBUST = 2.0  # on the median error, which flatters a model that has a few large ones
BENDABLE_RATIO = 1.2
# A logarithm turns straight this far beyond the samples, so that it puts no value out of reach.
NEAREST, FARTHEST = 0.5, 10.0


def fit_repeatable(F: Array, y: Array) -> Column:
    """Its error is widened to fit the leave-one-out errors."""
    kept = np.flatnonzero(np.ptp(F, axis=0))
    if not len(kept) or np.ptp(y) <= 1e-13 * np.abs(y).max():
        return Constant(float(y[0]))
    model = _TailKriging().fit(F[:, kept], y)
    fit, function = model.fits_[0], model.fits_[0].function
    # By medians too, since one wild analysis in a corner says nothing of the model elsewhere.
    misses, deviations = np.abs(model.loo_residuals_), np.abs(y - np.median(y))
    miss = float(
        min(
            np.sqrt(np.mean(misses**2)) / y.std(),
            ROBUST * np.median(misses) / (np.median(deviations) or np.nan),
        )
    )
    processes = [function.process]
    return Kriged(
        kept[model.columns_], fit.variables, model.map_, processes, function.widening, miss, function.rival
    )


class _TailKriging(KrigingRegressor):
    """`map_` is the chosen transform, before the regressor restrains it beyond the samples."""

    def _search(self, samples: TrainingSet, y: Array) -> tuple[search.Trial, search.Trial]:
        variables, plain = InterveningVariables.from_samples(samples.X), ResponseTransform.from_samples(y)
        assert plain is not None
        free = (variables.low > 0) & (variables.high > BENDABLE_RATIO * variables.low)
        likelihood = Likelihood(
            samples.X, y, samples.counts, variables, free, search.PRIOR, KERNELS[0], plain
        )
        if len(y) < 4:
            best = search.Trial(likelihood, search.starting_point(likelihood, 1.0, 0.0), 0.0)
            self.map_ = plain
            return best, best
        transforms = [plain, *([_logarithm(y, 0.0)] if y.min() > 0 or y.max() < 0 else [])]
        best = search.search(likelihood, transforms, KERNELS, quick=False)[0]
        if len(y) > samples.X.shape[1] + 4:
            shifted = _shifted(likelihood)
            best = shifted if shifted.score + SHIFT_PENALTY < best.score else best
        self.map_ = best.likelihood.transform
        return best, search.find_rival(best)


def _logarithm(y: Array, centre: float) -> ResponseTransform:
    sizes = np.abs(y - centre)
    scale = float(np.median(sizes))
    floor, ceiling = NEAREST * sizes.min() / scale, FARTHEST * sizes.max() / scale
    return ResponseTransform("log", centre, scale * float(np.sign(y[0] - centre)), floor, ceiling)


def _shifted(likelihood: Likelihood) -> search.Trial:
    """The ceiling or floor that best suits a power law, refined by turns with the process's parameters."""
    X, y = likelihood.X, likelihood.y
    terms = np.column_stack([np.ones(len(y)), InterveningVariables.from_samples(X, "log").forward(X)])

    def transform(side: float, log_gap: float) -> ResponseTransform:
        return _logarithm(y, side * ((side * y).max() + np.exp(log_gap) * np.ptp(y)))

    def misfit(choice: tuple[float, float]) -> float:
        tried = transform(*choice)
        z = tried.forward(y)
        residuals = z - terms @ np.linalg.lstsq(terms, z, rcond=None)[0]
        return float(np.log(residuals.std() + 1e-12) - np.log(tried.derivative(y)).mean())

    side, log_gap = min(((side, gap) for side in (-1.0, 1.0) for gap in np.log(GAPS)), key=misfit)
    best = search.search(likelihood, [transform(side, log_gap)], KERNELS[:2], quick=True)[0]
    for _ in range(2):
        found = minimize_scalar(
            lambda gap, old=best: replace(old.likelihood, transform=transform(side, gap)).value(old.theta),
            bounds=(max(log_gap - 1.0, np.log(GAPS[0])), log_gap + 1.0),
            options={"xatol": 1e-3},
        )
        if found.fun > best.value - 0.2:
            break
        log_gap, moved = found.x, replace(best.likelihood, transform=transform(side, found.x))
        best = search.descend(search.Trial(moved, best.theta, found.fun), 20)
    return best
