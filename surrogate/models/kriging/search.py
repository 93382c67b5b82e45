"""Finding each transform's kernel and parameters of highest likelihood, by rounds that drop the losers."""

from dataclasses import dataclass, replace
from itertools import product, starmap

import numpy as np

from surrogate.core.arrays import Array
from surrogate.core.transforms import ResponseTransform
from surrogate.gaussian_process.kernels import KERNELS
from surrogate.gaussian_process.likelihood import TRANSFORM_PENALTY, Likelihood, Prior

# (length over the diagonal of the unit box, noise): from rough and noisy to nearly polynomial.
STARTS = ((0.2, 1e-3), (0.7, 1e-2), (0.7, 1e-6), (0.3, 1e-10), (0.8, 1e-11), (2.0, 1e-10))
RIVAL_STEPS = 15  # few, since the rival only has to be a plausible second opinion
MAX_PRODUCT_INPUTS = 30  # the product kernel takes a pass over the whole matrix for each input
# Scales of the prior: each log length about their mean, that mean about the box's diagonal, a power about 1.
LENGTH_SPREAD, LEVEL_SPREAD, POWER_SPREAD = 1.5, 2.0, 1.0
LEVEL_WIDTH = 2e-3  # values closer than this share of an input's range are one level
LOUD_NOISE = 1e-2  # the prior doubts noise above this


# Steps for every pair of transform and kernel, the pairs that go on, and their further steps. A search refits
# at every analysis, so it takes the quick row.
THOROUGH, QUICK = (8, 3, 40), (0, 2, 25)


@dataclass(frozen=True, eq=False)
class Trial:
    """Parameters theta of a likelihood, and its value there. The `score` also charges for a transform."""

    likelihood: Likelihood
    theta: Array
    value: float

    @property
    def score(self) -> float:
        return self.value + TRANSFORM_PENALTY * (self.likelihood.transform.kind != "none")


def _prior_cost(theta: Array, n: int) -> tuple[float, Array]:
    """Cauchy in the lengths' deviations, so that an input can drop out; normal in their level and powers."""
    level = theta[:n].sum() / n
    deviation = (theta[:n] - level) / LENGTH_SPREAD
    excess = (level - np.log(n) / 2) / LEVEL_SPREAD
    loudness = np.exp(theta[n]) / LOUD_NOISE
    bend = (theta[n + 1 :] - 1) / POWER_SPREAD
    value = np.log1p(deviation**2).sum() + excess**2 / 2 + np.log1p(loudness) + bend @ bend / 2
    by_deviation = 2 * deviation / (1 + deviation**2) / LENGTH_SPREAD
    by_length = by_deviation + (excess / LEVEL_SPREAD - by_deviation.sum()) / n
    return value, np.concatenate([by_length, [loudness / (1 + loudness)], bend / POWER_SPREAD])


# Wide bounds: from a hundredth of the box to an input that plays no part, and from round-off to pure noise.
PRIOR = Prior(_prior_cost, lengths=(1e-2, 1e4), noise=(1e-13, 1e2), powers=(-2.0, 3.0))


def affordable_kernels(inputs: int) -> list[str]:
    """The kernels worth searching: the product's cost grows with the inputs much faster than the others'."""
    return [name for name in KERNELS if name != "product_matern52" or inputs <= MAX_PRODUCT_INPUTS]


def level_gaps(U: Array) -> Array:
    """(n,): the median gap between the levels of each input that was sampled at repeated levels, else 0.

    No row lies between the levels, so the likelihood loses nothing by a length far below their gap, and the
    model would fall back to the mean there. An input with two levels is a switch, with nothing between.
    """
    gaps = [steps[steps > LEVEL_WIDTH] for steps in np.diff(np.sort(U, axis=0), axis=0).T]
    return np.array([np.median(steps) if 2 <= len(steps) < len(U) / 2 else 0.0 for steps in gaps])


def starting_point(likelihood: Likelihood, length: float, noise: float) -> Array:
    """theta with every length at `length` diagonals of the unit box, and every free power at 1."""
    n = likelihood.X.shape[1]
    lengths = np.maximum(np.full(n, length * np.sqrt(n)), likelihood.shortest)
    logs = np.log([*lengths, np.clip(noise, *likelihood.prior.noise)])
    return np.concatenate([logs, np.ones(likelihood.free.sum())])


def search(
    untransformed: Likelihood, transforms: list[ResponseTransform], kernels: list[str], quick: bool
) -> list[Trial]:
    """Each transform's best trial, the most likely first.

    Every transform is scouted with the first kernel, then come the other kernels, and the best are refined.

    The other kernels get the two best transforms and also none, because a rough kernel often asks for a
    transform where a smooth one fits the untransformed response far better.
    """
    scouting_steps, finalist_count, final_steps = QUICK if quick else THOROUGH

    def scout(transform: ResponseTransform, kernel: str) -> Trial:
        return descend(
            _best_start(replace(untransformed, transform=transform, kernel=kernel)), scouting_steps
        )

    trials = _ranked([scout(transform, kernels[0]) for transform in transforms])
    promising = dict.fromkeys([*(trial.likelihood.transform for trial in trials[:2]), transforms[0]])
    trials = _ranked([*trials, *starmap(scout, product(promising, kernels[1:]))])
    finalists = trials[:finalist_count] + ([] if quick else _best_by_transform(trials))
    return _best_by_transform([descend(trial, final_steps) for trial in dict.fromkeys(finalists)])


def find_rival(best: Trial) -> Trial:
    """A fit with another kernel, in the same variables and transform: a second opinion."""
    variables = best.likelihood.unpack(best.theta)[2]
    fixed = replace(best.likelihood, variables=variables, free=np.zeros_like(best.likelihood.free))
    # The Gaussian kernel is the one most often too sure of itself, so it is no use as a check.
    others = [name for name in affordable_kernels(fixed.X.shape[1]) if name not in (fixed.kernel, "gaussian")]
    starts = [_best_start(replace(fixed, kernel=kernel)) for kernel in others]
    return descend(_ranked(starts)[0], RIVAL_STEPS)


def descend(start: Trial, steps: int) -> Trial:
    """At most `steps` of L-BFGS-B."""
    if not steps:
        return start
    size = len(start.likelihood.y) / 2
    options = {"maxiter": steps, "maxfun": steps + steps // 2, "ftol": 1e-5, "gtol": 0.05 / size, "maxls": 5}
    return Trial(start.likelihood, *start.likelihood.minimise(start.theta, size, options))


def _best_start(likelihood: Likelihood) -> Trial:
    """The likeliest of `STARTS`, in plain variables or else in their logarithms."""
    starts = [starting_point(likelihood, length, noise) for length, noise in STARTS]
    best = _ranked([Trial(likelihood, theta, likelihood.value(theta)) for theta in starts])[0]
    if not likelihood.free.any():
        return best
    logarithmic = best.theta.copy()
    logarithmic[-likelihood.free.sum() :] = 0.0
    return _ranked([best, Trial(likelihood, logarithmic, likelihood.value(logarithmic))])[0]


def _best_by_transform(trials: list[Trial]) -> list[Trial]:
    return _ranked(list({trial.likelihood.transform: trial for trial in _ranked(trials)[::-1]}.values()))


def _ranked(trials: list[Trial]) -> list[Trial]:
    return sorted(trials, key=lambda trial: trial.score)
