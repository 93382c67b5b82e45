"""A response as a sum of power laws, one for each group of inputs, with every slope from one sweep.

With z the logarithms of the inputs over those of the sweep's base, and g the slopes by z there,

    y = pole + sum_k T_k exp(e_k . z_k),    T_k = |g_k|_1 / p,    e_k = g_k / T_k

for the groups k. Only the degree p is left to fit, which one step can do. A member's stress is near one such
term, and a mass or a deflection near a sum over the members. An input that may be negative enters by its
offset, and then only the second order has a meaning: a curvature in proportion to the slope.
"""

import numpy as np
from scipy.sparse import csr_array

from problems.arrays import Array

# Those of sections run from 1, for a bar's area, to 4, for a second moment. A negative one is concave.
DEGREES = np.array([-4.0, -2.0, -1.0, -0.3, 0.3, 0.6, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0])
REFINEMENTS = 1.25 ** (0.5 ** np.arange(6))  # factors on the best of those, which leave it within 1 %
SECANT_PASSES = 5  # each brings the tangents several times nearer, as a probe changes a term by little
NEAR_BASE = 0.3  # of the slopes' sum: a rise that is smaller does not make its error count for more
LARGEST_EXPONENT = 30.0  # a term this far out is wrong anyway, and must only stay finite


def limited_exp(powers: Array) -> Array:
    return np.exp(np.clip(powers, -LARGEST_EXPONENT, LARGEST_EXPONENT))


class Posynomial:
    """R responses of `degrees` (R,), which `changes` (R, n) when each z moves by its `offsets` (n,) alone.

    `groups` (n,) numbers each input's term.
    """

    def __init__(self, changes: Array, offsets: Array, groups: Array, degrees: Array) -> None:
        self.groups, self.degrees = groups, degrees
        self._summing = csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
        slopes = changes / offsets
        for _ in range(SECANT_PASSES):
            sizes = self._sizes(slopes)[:, groups]
            slopes = sizes * np.log1p(np.maximum(changes / sizes, -0.9)) / offsets
        self.sizes = self._sizes(slopes)  # T, (R, K)
        self.exponents = slopes / self.sizes[:, groups]

    def terms(self, z: Array) -> Array:
        """(R, K) at one point."""
        return self.sizes * limited_exp((self._summing @ (self.exponents * z).T).T)

    def __call__(self, z: Array) -> Array:
        """The sums of the terms (B, R) at z (B, n)."""
        if self.sizes.shape[1] > 1:
            return np.array([self.terms(point).sum(axis=1) for point in z])
        return self.sizes.T * limited_exp(z @ self.exponents.T)

    def linearize(self, z: Array) -> tuple[Array, Array]:
        """The sums of the terms (R,), and their slopes (R, n) by z."""
        terms = self.terms(z)
        return terms.sum(axis=1), terms[:, self.groups] * self.exponents

    def misses(self, z: Array, rises: Array) -> Array:
        """(R,): the mean squared relative error at z (M, n), whose `rises` (M, R) are from the base."""
        at_base = self.sizes.sum(axis=1)
        errors = self(z) - at_base - rises
        return ((errors / (np.abs(rises) + NEAR_BASE * at_base * self.degrees)) ** 2).mean(axis=0)

    def _sizes(self, slopes: Array) -> Array:
        return ((self._summing @ np.abs(slopes).T).T + 1e-100) / self.degrees[:, None]


def fit_degrees(
    changes: Array, offsets: Array, groups: Array, z: Array, rises: Array, signed: Array
) -> tuple[Array, Array]:
    """The degrees (R,) that best predict the `rises` (M, R) at points z (M, n), and their misses (R,).

    `signed` (R,) is the share of the slopes that is by inputs which may be negative. No power law holds in
    those, and a wrong high degree goes far astray, so there it must fit that much the better.
    """

    def misses(degrees: Array) -> Array:
        return Posynomial(changes, offsets, groups, degrees).misses(z, rises) * (1 + signed * degrees**2)

    tried = np.array([misses(np.full(len(changes), degree)) for degree in DEGREES])
    degrees, least = DEGREES[tried.argmin(axis=0)], tried.min(axis=0)
    for factor in REFINEMENTS:
        for trial in (degrees * factor, degrees / factor):
            own = misses(trial)
            degrees, least = np.where(own < least, trial, degrees), np.fmin(own, least)
    return degrees, least
