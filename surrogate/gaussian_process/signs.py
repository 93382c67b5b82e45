"""A hidden function of which only signs are seen: which side of an edge each sample lies on."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from surrogate.core.arrays import Array
from surrogate.gaussian_process.algebra import cholesky, half_log_det, inverse_factor

SWEEPS, SETTLED = 60, 0.02  # at most so many, until the sites' log chances together change by less than this
DAMPING = 0.6  # sites that are updated all at once overshoot if they take the whole step


class Weights(NamedTuple):
    """Their `mean` (T,) and covariance `root`' `root`, and minus the log evidence as `cost`.

    `sites` (2, N) holds each site's precision tau, and nu, which is tau times its mean.
    """

    mean: Array
    root: Array
    cost: float
    sites: Array


def given_signs(signed: Array, blur: float, start: Array | None = None) -> Weights:
    """Standard normal weights w, given that `signed` (N, T) @ w + blur noise > 0 at every site.

    By expectation propagation (Minka, 2001), in the notation of Rasmussen and Williams (2006), section 3.6.
    It is in the space of the weights, so that its cost grows only in proportion to the sites. It may `start`
    from the `sites` of a like problem.
    """
    state = np.zeros((2, len(signed))) if start is None else start.copy()
    (tau, nu), identity, last = state, np.eye(signed.shape[1]), np.inf
    for _ in range(SWEEPS):
        factor = cholesky(identity + (signed.T * tau) @ signed)
        root = inverse_factor(factor)
        white = signed @ root.T
        shift = nu @ white
        mean, variance = white @ shift, np.einsum("ij,ij->i", white, white)
        kept = np.maximum(1 - variance * tau, 1e-6)
        cavity, centre = variance / kept, (mean - variance * nu) / kept
        spread = np.sqrt(cavity + blur**2)
        z = np.clip(centre / spread, -8.0, 30.0)
        chance = log_ndtr(z)
        if np.abs(chance - last).sum() < SETTLED:
            break
        ratio = np.exp(-(z**2) / 2 - chance) / np.sqrt(2 * np.pi)
        shrink = ratio * (z + ratio) / spread**2
        precision = shrink / (1 - cavity * shrink)
        tau += DAMPING * (precision - tau)
        nu += DAMPING * (precision * centre + ratio / spread * (1 + cavity * precision) - nu)
        last = chance
    sites = chance - np.log(kept) / 2 + (centre**2 / cavity - mean**2 / variance) / 2
    evidence = sites.sum() + shift @ shift / 2 - half_log_det(factor)
    return Weights(shift @ root, root, float(max(-evidence, -chance.sum())), state)
