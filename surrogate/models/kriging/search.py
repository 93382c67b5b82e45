"""Finding the transform, kernel and parameters of highest likelihood, by rounds that drop the losers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.optimize import minimize

from surrogate.core.transforms import Array, ResponseTransform
from surrogate.models.kriging.kernels import affordable_kernels
from surrogate.models.kriging.likelihood import Likelihood

# (length over the diagonal of the unit box, noise): from rough and noisy to nearly polynomial.
STARTS = ((0.2, 1e-3), (0.7, 1e-2), (0.7, 1e-6), (0.3, 1e-10), (0.8, 1e-11), (2.0, 1e-10))
RIVAL_STEPS = 15
TRANSFORM_PENALTY = 2.0  # the log likelihood that a transform must gain over none


@dataclass(frozen=True)
class Effort:
    scouting_steps: int  # for every pair of transform and kernel that is tried
    finalists: int
    final_steps: int


THOROUGH = Effort(scouting_steps=8, finalists=3, final_steps=40)
QUICK = Effort(scouting_steps=0, finalists=2, final_steps=25)


@dataclass(frozen=True, eq=False)
class Trial:
    likelihood: Likelihood
    theta: Array
    value: float

    @property
    def score(self) -> float:
        return self.value + TRANSFORM_PENALTY * (self.likelihood.transform.kind != "none")


def search(
    untransformed: Likelihood, transforms: list[ResponseTransform], kernels: list[str], effort: Effort
) -> Trial:
    """Scout every transform with the first kernel, then the other kernels, then refine the best.

    The other kernels get the two best transforms and also none, because a rough kernel often asks for a
    transform where a smooth one fits the untransformed response far better.
    """

    def scout(transform: ResponseTransform, kernel: str) -> Trial:
        return descend(
            _best_start(replace(untransformed, transform=transform, kernel=kernel)), effort.scouting_steps
        )

    trials = _ranked([scout(transform, kernels[0]) for transform in transforms])
    promising = dict.fromkeys([*(trial.likelihood.transform for trial in trials[:2]), transforms[0]])
    trials = _ranked(
        trials + [scout(transform, kernel) for transform, kernel in product(promising, kernels[1:])]
    )
    return _ranked([descend(trial, effort.final_steps) for trial in trials[: effort.finalists]])[0]


def find_rival(best: Trial) -> Trial:
    """A fit with another kernel, in the same variables and transform: a second opinion."""
    variables = best.likelihood.unpack(best.theta)[2]
    fixed = replace(best.likelihood, variables=variables, free=np.zeros_like(best.likelihood.free))
    # The Gaussian kernel is the one most often too sure of itself, so it is no use as a check.
    kernels = [
        name for name in affordable_kernels(fixed.X.shape[1]) if name not in (fixed.kernel, "gaussian")
    ]
    starts = [_best_start(replace(fixed, kernel=kernel)) for kernel in kernels]
    return descend(_ranked(starts)[0], RIVAL_STEPS)


def descend(start: Trial, steps: int) -> Trial:
    """At most `steps` of L-BFGS-B."""
    if not steps:
        return start
    likelihood = start.likelihood
    # Within bounds, L-BFGS-B's first step is the gradient itself, and that grows with the rows.
    size = len(likelihood.y) / 2

    def scaled(theta: Array) -> tuple[float, Array]:
        value, gradient = likelihood.with_gradient(theta)
        return value / size, gradient / size

    options = {"maxiter": steps, "maxfun": steps + steps // 2, "ftol": 1e-5, "gtol": 0.05 / size, "maxls": 5}
    found = minimize(
        scaled, start.theta, jac=True, method="L-BFGS-B", bounds=likelihood.bounds(), options=options
    )
    return Trial(likelihood, found.x, found.fun * size)


def _best_start(likelihood: Likelihood) -> Trial:
    starts = [likelihood.pack(length, noise, power=1.0) for length, noise in STARTS]
    best = _ranked([Trial(likelihood, theta, likelihood.value(theta)) for theta in starts])[0]
    if not likelihood.free.any():
        return best
    logarithmic = best.theta.copy()
    logarithmic[-likelihood.free.sum() :] = 0.0
    return _ranked([best, Trial(likelihood, logarithmic, likelihood.value(logarithmic))])[0]


def _ranked(trials: list[Trial]) -> list[Trial]:
    return sorted(trials, key=lambda trial: trial.score)
