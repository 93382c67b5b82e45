"""The posterior of a noisy response's mean.

A few noisy analyses leave the length scales and the noise in much doubt, and the likeliest of them alone
would be too sure. So several are drawn from their posterior, by Metropolis's method, and averaged.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.posterior.base import Posterior
from optimizers.posterior.kriged import Constant, Kriged
from optimizers.record.observations import repeats_agree
from problems.arrays import Array
from surrogate.core.transforms import InterveningVariables, ResponseTransform
from surrogate.gaussian_process.likelihood import Likelihood, Prior
from surrogate.models.kriging.process import Process
from surrogate.models.kriging.search import Trial, descend, starting_point

MEMBERS, THINNING = 8, 15  # processes in the average, and the chain's steps from one to the next
STARTS = ((0.25, 1e-2), (0.6, 1e-1), (0.6, 1e-4))  # lengths over the box's diagonal, and noise
SPREAD, LEVEL_SPREAD, NOISE_SPREAD = 0.8, 1.2, 4.0  # of the prior, in logarithms
USUAL_LENGTH, USUAL_NOISE = 0.5, 1e-2  # its middle: half the diagonal, and a tenth of the signal's size
LOG_EVIDENCE = 5.0  # the log likelihood that noise in proportion to the response must gain
NEIGHBOURS = 12  # whose left-out errors set the widening: fewer would make it erratic
MISFIT = 1.1  # on every error: the best design is picked where a model of the wrong form flatters most


def _prior_cost(theta: Array, n: int) -> tuple[float, Array]:
    """Student's t in the log lengths' deviations; normal in their level, and in the log noise."""
    level = theta[:n].mean()
    deviation = (theta[:n] - level) / SPREAD
    excess = (level - np.log(USUAL_LENGTH * np.sqrt(n))) / LEVEL_SPREAD
    loudness = (theta[n] - np.log(USUAL_NOISE)) / NOISE_SPREAD
    by_deviation = 4 * deviation / (3 + deviation**2) / SPREAD
    by_length = by_deviation + (excess / LEVEL_SPREAD - by_deviation.sum()) / n
    value = 2 * np.log1p(deviation**2 / 3).sum() + (excess**2 + loudness**2) / 2
    return value, np.r_[by_length, loudness / NOISE_SPREAD]


PRIOR = Prior(_prior_cost, lengths=(2e-2, 1e2), noise=(1e-11, 1e2), powers=(1.0, 1.0))


def fit_noisy(F: Array, y: Array) -> Posterior:
    """Rows of F (N, m) may repeat. The noise has one size, or is in proportion to the response."""
    if np.ptp(y) == 0:
        return Constant(float(y[0]))
    if repeats_agree(F, y):  # a fixed seed: the repeats would pass for proof that there is no noise
        rows = np.sort(np.unique(F, axis=0, return_index=True)[1])
        F, y = F[rows], y[rows]
    kept = np.flatnonzero(np.ptp(F, axis=0)) if np.ptp(F, axis=0).any() else np.arange(1)
    X, plain = F[:, kept], ResponseTransform.from_samples(y)
    assert plain is not None
    variables, counts = InterveningVariables.from_samples(X), np.ones(len(y), np.intp)
    likelihood = Likelihood(X, y, counts, variables, np.zeros(len(kept), bool), PRIOR, "matern52", plain)
    rough = _likeliest(likelihood)
    if logarithm := ResponseTransform.from_samples(y, "log"):
        other = _likeliest(replace(likelihood, transform=logarithm))
        rough = other if other.value < rough.value - LOG_EVIDENCE else rough
    smooth = _likeliest(replace(rough.likelihood, kernel="gaussian"))
    # The smooth kernel is the one most often too sure of itself, so it never has the only say.
    smooth_count = round(0.75 * MEMBERS * np.exp(-np.logaddexp(0.0, smooth.value - rough.value)))
    rng, transform = np.random.default_rng(0), rough.likelihood.transform
    U, z = variables.forward(X), transform.forward(y)
    fits = [
        Process.condition(trial.likelihood.kernel, U, z, counts, *trial.likelihood.unpack(theta)[:2])
        for trial, count in ((rough, MEMBERS - smooth_count), (smooth, smooth_count))
        for theta in _draw(trial, count, rng)
    ]
    processes = [process for process, _, _ in fits]
    noise = float(np.sqrt(np.mean([process.variance * process.noise for process in processes])))
    if transform.kind == "log":  # the mean of a lognormal lies beyond its median
        processes = [replace(p, mean=p.mean + np.sign(transform.scale) * noise**2 / 2) for p in processes]
    ratios = np.mean([(residuals / stds) ** 2 for _, residuals, stds in fits], axis=0)
    widening = MISFIT * np.sqrt(max(_crowded_mean(U, ratios), 1.0) * (1 + 4 / len(y)))
    return Kriged(kept, variables, transform, processes, float(widening), noise=noise)


def _likeliest(likelihood: Likelihood) -> Trial:
    starts = [starting_point(likelihood, length, noise) for length, noise in STARTS]
    return descend(
        min((Trial(likelihood, t, likelihood.value(t)) for t in starts), key=lambda t: t.value), 25
    )


def _draw(start: Trial, count: int, rng: np.random.Generator) -> list[Array]:
    """The likeliest parameters, and then states of a chain that starts from them."""
    theta, value, n = start.theta, start.value, len(start.theta) - 1
    low, high = np.log([*[PRIOR.lengths] * n, PRIOR.noise]).T
    found = [theta][:count]
    for step in range(1, THINNING * (count - 1) + 1):
        trial = theta + rng.normal(size=n + 1) * np.r_[np.full(n, 0.5), 1.2] / np.sqrt(n + 1)
        trial += rng.normal() * 0.15 * np.r_[np.ones(n), -3.0]  # along the likelihood's ridge
        if ((low <= trial) & (trial <= high)).all():
            new = start.likelihood.value(trial)
            if new < value + rng.exponential():
                theta, value = trial, new
        if step % THINNING == 0:
            found.append(theta)
    return found


def _crowded_mean(U: Array, values: Array) -> float:
    """The mean of `values` where the samples crowd most. A search's answer is there, with its own noise."""
    distances, count = cdist(U, U), min(NEIGHBOURS, len(U))
    centre = np.sort(distances, axis=1)[:, count - 1].argmin()
    return float(values[np.argsort(distances[centre])[:count]].mean())
