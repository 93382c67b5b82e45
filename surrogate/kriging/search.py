"""Finding the transform, kernel and parameters of highest likelihood, in a few short descents."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from surrogate.kriging.likelihood import Likelihood
from surrogate.transforms import Array, ResponseTransform

SCOUT_STEPS = 15
FINAL_STEPS = 60
TRANSFORM_PENALTY = 2.0
NOISE_SCALE = 3.0


@dataclass(frozen=True, eq=False)
class Trial:
    likelihood: Likelihood
    theta: Array
    value: float


def search(
    plain: Likelihood, transforms: list[ResponseTransform], kernels: list[str], noise: tuple[float, float]
) -> Trial:
    bounds = plain.bounds(noise)
    root = np.sqrt(plain.X.shape[1])
    powers = (1.0, 0.0) if plain.free.any() else (1.0,)
    starts = [
        plain.pack(length * root, np.clip(level, *noise), power)
        for length, level in ((0.15, 1e-4), (0.5, 1e-2), (0.5, 1e-6), (2, 1e-7))
        for power in powers
    ]

    def descend(likelihood: Likelihood, theta: Array, steps: int) -> Trial:
        options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-5, "gtol": 1e-2, "maxls": 6}
        found = minimize(likelihood, theta, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return Trial(
            likelihood, found.x, found.fun + TRANSFORM_PENALTY * (likelihood.transform.kind != "none")
        )

    trials = []
    for transform in transforms:
        likelihood = replace(plain, transform=transform)
        trials.append(descend(likelihood, min(starts, key=lambda theta: likelihood(theta)[0]), SCOUT_STEPS))
    best = min(trials, key=lambda trial: trial.value)
    best = descend(best.likelihood, best.theta, FINAL_STEPS)
    trials = [best]
    for kernel in kernels[1:]:
        theta = best.theta.copy()
        theta[: plain.X.shape[1]] += {"gaussian": -0.7, "matern32": 0.7}[kernel]
        trials.append(descend(replace(best.likelihood, kernel=kernel), theta, 2 * SCOUT_STEPS))
    return min(trials, key=lambda trial: trial.value)
