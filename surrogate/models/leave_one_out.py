"""Choosing a linear smoother's form, smoothing, variables and transform by leave-one-out error."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, Protocol

import numpy as np

from surrogate.core.arrays import Array
from surrogate.core.calibration import relative_error
from surrogate.core.training_set import TrainingSet, subsample
from surrogate.core.transforms import REACH, ResponseTransform, response_candidates, variable_candidates
from surrogate.models.swings import probes, swing
from surrogate.models.transformed import Function, OutputFit

# Polynomial terms grow fast in a corner, so a rough fit is exponentiated only a little beyond the samples.
ROUGH, ROUGH_REACH = 1e-2, 3.0
PREFERENCE = 0.97  # a later, less plain candidate must bring the error below this share of the best so far


class Smoother(Protocol):
    """A fit that is linear in the values z (N,), factorised once for several levels of smoothing."""

    def loo_residuals(self, z: Array) -> Array:
        """(levels, N): z less its prediction from the other samples."""
        ...

    def solve(self, z: Array, level: int) -> Function: ...


def choose(
    samples: TrainingSet,
    build: Callable[[Any, Array], Smoother],
    forms: Sequence[Any],
    variables: str,
    transform: str,
    search_rows: int,
) -> list[tuple[OutputFit, Array]]:
    """Each output's best fit, and its leave-one-out residuals in raw units.

    `build(form, U)` factorises one of `forms` (degrees, kernels) in the variables U; all outputs and
    transforms share it. Candidates compete on `search_rows` rows at most, and the winners get every row.
    A fit's swing between and just beyond the samples is added to its error.
    """
    X, Y = samples.X, samples.Y
    rows, unsampled = subsample(samples, search_rows), probes(X)
    transforms = [response_candidates(y, transform) for y in Y.T]
    candidates = list(product(forms, variable_candidates(X, variables)))
    errors = np.full(Y.shape[1], np.inf)
    winners = [(0, options[0]) for options in transforms]
    # With no more samples than a plane has unknowns, leaving one out says nothing.
    for index, (form, scaling) in enumerate(candidates if len(rows) > X.shape[1] + 1 else []):
        smoother = build(form, scaling.forward(X[rows]))
        for j, y in enumerate(Y[rows].T):
            for option in transforms[j]:
                error, level, _ = _best_level(smoother, option, y)
                if error < PREFERENCE * errors[j] and samples.focus is None:
                    z = option.forward(y)
                    error += swing(smoother.solve(z, level).value(scaling.forward(unsampled)), z, error)
                if error < PREFERENCE * errors[j]:
                    errors[j], winners[j] = error, (index, option)

    fits = {}
    for index in sorted({index for index, _ in winners}):
        form, scaling = candidates[index]
        smoother = build(form, scaling.forward(X))
        for j, (winner, option) in enumerate(winners):
            if winner == index:
                _, level, residuals = _best_level(smoother, option, Y[:, j])
                function = smoother.solve(option.forward(Y[:, j]), level)
                fits[j] = OutputFit(scaling, restrained(option, Y[:, j], residuals), function), residuals
    return [fits[j] for j in sorted(fits)]


def restrained(transform: ResponseTransform, y: Array, residuals: Array) -> ResponseTransform:
    """The transform, trusted beyond the samples as far as the leave-one-out `residuals` of y allow."""
    misses = transform.forward(y) - transform.forward(y - residuals)
    if relative_error(residuals, y) > ROUGH:
        transform = replace(transform, ceiling=transform.ceiling * ROUGH_REACH / REACH)
    return transform.restrained(y, misses)


def _best_level(smoother: Smoother, transform: ResponseTransform, y: Array) -> tuple[float, int, Array]:
    """The error, index and residuals of the best smoothing; of equals, the least."""
    z = transform.forward(y)
    residuals = y - transform.inverse(z - smoother.loo_residuals(z))
    errors = relative_error(residuals, y)
    level = int(np.argmin(errors))
    return float(errors[level]), level, residuals[level]
