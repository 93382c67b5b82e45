"""KrigingRegressor."""

from dataclasses import dataclass

import numpy as np

from surrogate.core.arrays import Array, Indices
from surrogate.core.base import UncertainSurrogate
from surrogate.core.calibration import NORMAL_95, calibration, optimism, relative_error
from surrogate.core.progress import in_stages
from surrogate.core.training_set import TrainingSet, subsample
from surrogate.core.transforms import InterveningVariables, response_candidates
from surrogate.gaussian_process.kernels import KERNELS
from surrogate.gaussian_process.likelihood import Likelihood
from surrogate.models.kriging import search
from surrogate.models.kriging.process import CalibratedProcess, Process, with_disagreement
from surrogate.models.transformed import OutputFit, TransformedSurrogate

SEARCH_ROWS = 300  # the most on which the likelihood is searched: each step costs their cube
LIKELIEST_CREDIT = 1.03  # another transform must cut the leave-one-out error by this factor
BENDABLE_RATIO = 1.5  # over a narrower range than this, all powers of an input look alike
STEADY_ROWS = 1000  # a longer batch is a table and no finite difference, so its speed matters more


@dataclass(kw_only=True, eq=False, repr=False)
class KrigingRegressor(TransformedSurrogate, UncertainSurrogate):
    """Ordinary kriging with a length scale per input, fitted noise, and fitted changes of variable.

    Settings left at "auto" are chosen for each output by restricted maximum likelihood, but for the
    transform, which is chosen by leave-one-out error in the output's own units.

    kernel: "auto", "matern52", "matern32", "product_matern52" or "gaussian".
    noise: "auto", or the noise variance as a share of the process variance; 0 interpolates.
    variables: "auto" fits a power of each positive input; or "linear", "log" or "reciprocal".
    response_transform: "auto", "none", "log", "sqrt" or "asinh".
    max_samples: a longer table is subsampled to this many rows, with a note.

    `predict(X, return_std=True)` also gives the standard error of a new observation; see
    `CalibratedProcess`.
    """

    kernel: str = "auto"
    noise: float | str = "auto"
    variables: str = "auto"
    response_transform: str = "auto"
    max_samples: int = 2000

    _function_type = CalibratedProcess

    def _check_settings(self) -> None:
        self._check_choice("kernel", ("auto", *KERNELS))
        self._check_number("noise", 0, "auto")

    def _fit_outputs(self, samples: TrainingSet) -> list[tuple[OutputFit, Array]]:
        return in_stages(lambda y: self._fit_output(samples, y), list(samples.Y.T))

    def _fit_output(self, samples: TrainingSet, y: Array) -> tuple[OutputFit, Array]:
        """The chosen process and its rival on every row, and the leave-one-out residuals in raw units."""
        best, rival = self._search(samples, y)
        variables, transform = best.likelihood.unpack(best.theta)[2], best.likelihood.transform
        process, residuals, stds = _conditioned(best, samples.X, y, samples.counts)
        second, second_residuals, _ = _conditioned(rival, samples.X, y, samples.counts)
        z = transform.forward(y)
        stds = with_disagreement(stds, residuals - second_residuals)
        widening = max(calibration(residuals, stds), 1.0) * optimism(len(best.theta), len(y))
        transform = transform.restrained(y, residuals)
        fit = OutputFit(variables, transform, CalibratedProcess(process, second, widening))
        return fit, y - transform.inverse(z - residuals)

    def _search(self, samples: TrainingSet, y: Array) -> tuple[search.Trial, search.Trial]:
        """The chosen parameters, and a rival's."""
        X, fit_powers = samples.X, self.variables == "auto"
        variables = InterveningVariables.from_samples(X, "linear" if fit_powers else self.variables)
        free = (variables.low > 0) & (variables.high > BENDABLE_RATIO * variables.low) & fit_powers
        kernels = search.affordable_kernels(X.shape[1]) if self.kernel == "auto" else [self.kernel]
        transforms = response_candidates(y, self.response_transform)
        prior = search.PRIOR
        if self.noise != "auto":
            prior = prior._replace(noise=(max(float(self.noise), prior.noise[0]),) * 2)
        rows = subsample(samples, SEARCH_ROWS)
        focused = samples.focus is not None
        shortest = 0.0 if focused else search.level_gaps(variables.forward(X))
        untransformed = Likelihood(
            X, y, samples.counts, variables, free, prior, kernels[0], transforms[0], shortest
        ).take(rows)
        if len(rows) <= 2 or np.ptp(y[rows]) == 0:  # every choice is equally likely
            default = search.Trial(untransformed, search.starting_point(untransformed, 1.0, 0.0), 0.0)
            return default, default
        best, *others = search.search(untransformed, transforms, kernels, quick=focused)
        # About a focus, errors in raw units are ruled by the farthest rows, which matter least.
        if others and not focused:
            errors = [_held_out_error(best) / LIKELIEST_CREDIT, *map(_held_out_error, others)]
            best = [best, *others][int(np.argmin(errors))]
        return best, search.find_rival(best)

    def _predict(self, X: Array) -> Array:
        return self._per_output(_steady_prediction, X) if len(X) <= STEADY_ROWS else super()._predict(X)

    def _predict_with_std(self, X: Array) -> tuple[Array, Array]:
        return self._predict(X), self._per_output(_standard_error, X)


def _conditioned(trial: search.Trial, X: Array, y: Array, counts: Indices) -> tuple[Process, Array, Array]:
    """As `Process.condition`, with a trial's kernel, parameters and changes of variable."""
    fit = trial.likelihood
    lengths, noise, variables = fit.unpack(trial.theta)
    return Process.condition(
        fit.kernel, variables.forward(X), fit.transform.forward(y), counts, lengths, noise
    )


def _held_out_error(trial: search.Trial) -> float:
    """The likelihood rewards a transform that fits many small values, whatever it does to the large ones."""
    fit = trial.likelihood
    left_out = fit.transform.forward(fit.y) - _conditioned(trial, fit.X, fit.y, fit.counts)[1]
    return float(relative_error(fit.y - fit.transform.inverse(left_out), fit.y))


def _steady_prediction(fit: OutputFit, X: Array) -> Array:
    return fit.transform.inverse(fit.function.process.steady_value(fit.variables.forward(X)))


def _standard_error(fit: OutputFit, X: Array) -> Array:
    """In raw units, the standard error that gives the transformed 95 % interval its width."""
    z, std = fit.function.value_and_std(fit.variables.forward(X))
    low, high = (fit.transform.inverse(z + side * NORMAL_95 * std) for side in (-1, 1))
    return (high - low) / (2 * NORMAL_95)
