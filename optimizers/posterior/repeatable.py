"""The posterior of a repeatable response: kriging, made fit for the tails.

A margin such as 1 - stress / strength is a power law only once it is measured from its ceiling. So beside the
logarithm of the response, that of its distance from a fitted ceiling or floor is tried.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from optimizers.posterior.base import Posterior
from optimizers.posterior.kriged import Constant, Kriged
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
FEW_ROWS = (2.0, 3.5)  # for each input: up to the first, tuning is not believed, and from the second it is
BENDABLE_RATIO = 1.2  # of an input's ends: over a narrower range every power is much like a line
# A logarithm turns straight this far beyond the samples, so that it puts no value out of reach.
NEAREST, FARTHEST = 0.5, 10.0


def fit_repeatable(F: Array, y: Array) -> Posterior:
    """Its error is widened to fit the leave-one-out errors.

    With few rows, tuning can make those errors as small as it likes. The error at untried points is then
    taken to be no smaller than that of a plane, which has nothing to tune.
    """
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
    kept_by_model, processes = kept[model.columns_], [function.process]
    posterior = Kriged(
        kept_by_model, fit.variables, model.map_, processes, function.widening, miss, function.rival
    )
    if (doubt := np.interp(len(y) / (len(kept) + 1), FEW_ROWS, (1.0, 0.0))) > 0:
        untried = np.random.default_rng(0).permuted(np.tile(F, (4, 1)), axis=0)
        claimed = float(np.median(np.abs(posterior.std(untried))))
        short = doubt * _plane_error(F[:, kept], y, model.map_) / max(claimed, 1e-9 * y.std())
        posterior = replace(posterior, widening=posterior.widening * max(1.0, short))
    return posterior


def _plane_error(F: Array, y: Array, transform: ResponseTransform) -> float:
    """The leave-one-out RMSE of a plane through the transformed y, in the inputs or else their logarithms."""
    errors, z = [float(y.std())], transform.forward(y)
    for inputs in (F, InterveningVariables.from_samples(F, "log").forward(F)):
        centred = inputs - inputs.mean(axis=0)
        basis = np.linalg.qr(np.column_stack([np.ones(len(y)), centred]))[0]
        left_out = (z - basis @ (basis.T @ z)) / np.maximum(1 - (basis**2).sum(axis=1), 1e-9)
        if len(y) > F.shape[1] + 2:
            errors.append(float(np.sqrt(np.mean((left_out / transform.derivative(y)) ** 2))))
    return min(errors)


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
