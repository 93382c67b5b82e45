"""The few settings worth cross-validating for one output, proposed by likelihood on a bounded subsample."""

from dataclasses import replace

import numpy as np

from surrogate.core.transforms import InterveningVariables, ResponseTransform, response_candidates
from surrogate.gaussian_process.likelihood import TRANSFORM_PENALTY, Likelihood, Prior
from surrogate.voronoi.geometry.neighbours import nearest_neighbours
from surrogate.voronoi.table.quadratics import JITTER
from surrogate.voronoi.table.settings import Metric, OutputSettings

_MOST_ROWS = 240  # each step of the likelihood's search costs their cube
_CLUSTERS, _CLUSTER_SIZE = 10, 6  # a quarter of those rows
# Beyond this multiple of the largest sample a transform goes on straight, so a wild quadratic stays tame.
_REACH = 2.0
_STARTING_NUGGET, _LARGEST_NUGGET = 1e-3, 100.0  # from faint noise, up to nothing but noise
_RATE_TIMES_LENGTH = np.sqrt(5)  # a metric's rates give the Matern kernel its argument directly
_LENGTH_BOUNDS = (_RATE_TIMES_LENGTH / 100, _RATE_TIMES_LENGTH / 1e-3)  # rates from 100 down to 0.001
_LENGTH_SPREAD = 2.0  # of the log lengths: wide, so that an input can all but drop out
# Loose, since cross-validation has the last word.
_SEARCH_OPTIONS = {"maxfun": 60, "maxls": 6, "ftol": 1e-4, "gtol": 1e-3}


def subsample(points: np.ndarray) -> np.ndarray:
    """The first of the shuffled `points`, and a few tight clusters, which tell fine detail from noise."""
    if len(points) <= _MOST_ROWS:
        return np.arange(len(points))
    spread = np.arange(_MOST_ROWS - _CLUSTERS * _CLUSTER_SIZE)
    return np.union1d(spread, nearest_neighbours(points, _CLUSTER_SIZE, spread[:_CLUSTERS]))


def transforms_for(y: np.ndarray, choice: str) -> list[ResponseTransform]:
    """The transforms to try on y (N,), "none" first when `choice` is "auto"."""
    return [
        replace(t, floor=t.floor / 1e3) if t.kind in ("log", "sqrt") else t
        for t in response_candidates(y, choice, reach=_REACH)
    ]


def propose(
    X: np.ndarray,
    y: np.ndarray,
    variables: InterveningVariables,
    bend: np.ndarray,
    transforms: list[ResponseTransform],
    nugget: float | None,
) -> list[OutputSettings]:
    """Up to three settings, the most probable first: the best, the best untransformed, and one free of noise.

    The powers of the columns marked in `bend` are fitted, and so is the nugget if it is None.
    """
    rates = np.full(X.shape[1], 3 / np.sqrt(X.shape[1]))
    if np.ptp(y) == 0 or len(y) < 3:
        return [OutputSettings(Metric(variables, rates / 10), transforms[0], nugget or 0.0)]

    def most_probable(
        transform: ResponseTransform, start: InterveningVariables, nugget: float | None
    ) -> tuple[float, OutputSettings]:
        """The cost and the settings at the likelihood's optimum, with the powers starting from `start`."""
        least, first, most = (JITTER, _STARTING_NUGGET, _LARGEST_NUGGET) if nugget is None else (nugget,) * 3
        prior = Prior(_prior_cost, _LENGTH_BOUNDS, (JITTER + least, JITTER + most), powers=(-1.0, 1.0))
        likelihood = Likelihood(X, y, np.ones(len(y), np.intp), start, bend, prior, "matern52", transform)
        theta = np.r_[np.log(_RATE_TIMES_LENGTH / rates), np.log(JITTER + first), start.power[bend]]
        theta, cost = likelihood.minimise(theta, len(y), _SEARCH_OPTIONS)
        lengths, noise, bent = likelihood.unpack(theta)
        metric = Metric(bent, _RATE_TIMES_LENGTH / lengths)
        return cost, OutputSettings(metric, transform, noise - JITTER if nugget is None else nugget)

    def score(fit: tuple[float, OutputSettings]) -> float:
        return fit[0] + TRANSFORM_PENALTY * (fit[1].transform.kind != "none")

    fits = [most_probable(transform, variables, nugget) for transform in transforms]
    best = min(fits, key=score)
    finalists = [best] if best is fits[0] else [best, fits[0]]
    if nugget is None:
        finalists.append(most_probable(best[1].transform, best[1].metric.variables, 0.0))
    return [settings for _, settings in sorted(finalists, key=score)]


def _prior_cost(theta: np.ndarray, n: int) -> tuple[float, np.ndarray]:
    """Normal in the log lengths about their mean and in the powers about 1; flat in the noise."""
    spread, bend = (theta[:n] - theta[:n].mean()) / _LENGTH_SPREAD, theta[n + 1 :] - 1
    return (spread @ spread + bend @ bend) / 2, np.concatenate([spread / _LENGTH_SPREAD, [0.0], bend])
