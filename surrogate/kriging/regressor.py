"""KrigingRegressor."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from surrogate.base import UncertainSurrogate
from surrogate.intervals import NORMAL_95, calibration
from surrogate.kriging.kernels import KERNELS
from surrogate.kriging.likelihood import NOISE_BOUNDS, Likelihood
from surrogate.kriging.process import Process
from surrogate.kriging.search import search
from surrogate.samples import Samples, subsample
from surrogate.transformed import OutputFit, TransformedSurrogate
from surrogate.transforms import Array, InterveningVariables, ResponseTransform, response_candidates

SEARCH_ROWS = 300  # the likelihood is searched on this many rows at most
FOCUS_ROWS = 150


class KrigingRegressor(TransformedSurrogate, UncertainSurrogate):
    """Ordinary kriging with a length scale per input, fitted noise, and fitted changes of variable.

    Settings left at "auto" are chosen for each output by restricted maximum likelihood.

    kernel: "auto", "matern52", "matern32" or "gaussian".
    noise: "auto", or the noise variance as a share of the process variance; 0 interpolates.
    variables: "auto" fits a power of each positive input; or "linear", "log" or "reciprocal".
    response_transform: "auto", "none", "log", "sqrt" or "asinh".
    max_samples: a longer table is subsampled to this many rows, with a note.

    `predict(X, return_std=True)` also gives the standard error of a new observation, scaled so that
    1.96 of them cover 95 % of the leave-one-out errors.
    """

    _function_type = Process

    def __init__(
        self,
        *,
        kernel: str = "auto",
        noise: float | str = "auto",
        variables: str = "auto",
        response_transform: str = "auto",
        max_samples: int = 2000,
    ) -> None:
        self.kernel = kernel
        self.noise = noise
        self.variables = variables
        self.response_transform = response_transform
        self.max_samples = max_samples

    def _check_settings(self) -> None:
        self._check_choice("kernel", ("auto", *KERNELS))
        self._check_number("noise", 0, auto=True)
        self._check_number("max_samples", 2, whole=True)

    def _row_limit(self, samples: Samples) -> int:
        if samples.focus is None:
            return self.max_samples
        return min(self.max_samples, max(FOCUS_ROWS, 3 * samples.X.shape[1]))

    def _fit_outputs(self, samples: Samples) -> list[tuple[OutputFit, Array]]:
        return [self._fit_output(samples, y) for y in samples.Y.T]

    def _fit_output(self, samples: Samples, y: Array) -> tuple[OutputFit, Array]:
        X, counts = samples.X, samples.counts.astype(float)
        fit_powers = self.variables == "auto"
        variables = InterveningVariables.from_samples(X, "linear" if fit_powers else self.variables)
        free = (variables.low > 0) & (variables.high > 1.5 * variables.low) & fit_powers
        kernels = list(KERNELS) if self.kernel == "auto" else [self.kernel]
        transforms = response_candidates(y, self.response_transform)
        noise = NOISE_BOUNDS if self.noise == "auto" else (max(float(self.noise), NOISE_BOUNDS[0]),) * 2
        rows = subsample(samples, SEARCH_ROWS)
        likelihood = Likelihood(X[rows], y[rows], counts[rows], variables, free, kernels[0], transforms[0])
        theta = likelihood.pack(np.sqrt(X.shape[1]), noise[0], 1.0)
        if len(rows) > 2 and np.ptp(y[rows]) > 0:
            best = search(likelihood, transforms, kernels, noise)
            likelihood, theta = best.likelihood, best.theta
        lengths, level, variables = likelihood.unpack(theta)
        transform = likelihood.transform
        z = transform.forward(y)
        process, residuals, stds = Process.condition(
            likelihood.kernel, variables.forward(X), z, counts, lengths, level
        )
        scale = calibration(residuals, stds, len(theta))
        process = replace(process, variance=process.variance * scale**2)
        return OutputFit(variables, transform, process), y - transform.inverse(z - residuals)

    def _predict_with_std(self, X: Array) -> tuple[Array, Array]:
        return self._predict(X), self._per_output(_standard_error, X)


def _standard_error(fit: OutputFit, X: Array) -> Array:
    U = fit.variables.forward(X)
    return raw_std(fit.transform, fit.function.value(U), fit.function.std(U))


def raw_std(transform: ResponseTransform, z: Array, std: Array) -> Array:
    """The standard error in raw units that gives the 95 % interval of z its width."""
    return (transform.inverse(z + NORMAL_95 * std) - transform.inverse(z - NORMAL_95 * std)) / (2 * NORMAL_95)
