"""The prior that regularises the local quadratics: which shapes a response is expected to have.

With z the weighted intervening variables, measured from the focus, and D = |z - z'|^2:

    k(z, z') = z.z'                                  linear
             + a0 sum_i (z_i z'_i)^2                 curvature along the axes
             + a1 (z.z')^2                           any curvature
             + a2 sum_i ((z_i z'_i)^3 + (z_i z'_i)^4 / 4)   steeper terms along the axes
             + a3 ((1 + D / l^2)^-1 - 1)             a smooth remainder

Each sample also has an error of its own, of variance a4 d^6 + a5, with d its distance from the
focus. The first lets far samples disagree; the second is noise. Arrays have the responses first.
"""

from typing import NamedTuple

import numpy as np

SETTINGS = 7  # a0 to a5, and l^2
QUARTIC = 0.25  # the quartic terms are expected to be half the size of the cubic ones


def swap(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


class Terms(NamedTuple):
    """The kernel between two sets of points, (R, A, B), and the parts that its derivatives need."""

    total: np.ndarray
    dot: np.ndarray
    decay: np.ndarray  # 1 / (1 + D / l^2)


class Kernel:
    """The kernel for `settings` (R, 7): a0 to a5 and l^2."""

    def __init__(self, settings: np.ndarray) -> None:
        columns = settings.T[:, :, None, None]
        self.axial, self.curved, self.steep, self.remainder, self.far, self.noise, self.length = columns

    def axial_features(self, z: np.ndarray) -> np.ndarray:
        """Features (R, A, 3n) whose products make the terms along the axes."""
        squares, steep = z * z, np.sqrt(self.steep)
        cubes = squares * z * steep
        return np.concatenate([squares * np.sqrt(self.axial), cubes, cubes * z * QUARTIC**0.5], axis=2)

    def terms(self, z: np.ndarray, other: np.ndarray) -> Terms:
        """Between z (R, A, n) and `other` (R, B, n). It works in place, since every search calls it often."""
        dot = z @ np.ascontiguousarray(swap(other))
        decay = dot * (-2 / self.length)
        decay += 1 + (z * z).sum(axis=2)[:, :, None] / self.length
        decay += (other * other).sum(axis=2)[:, None, :] / self.length
        np.reciprocal(decay, out=decay)
        features = self.axial_features(z)
        total = features @ np.ascontiguousarray(swap(features if other is z else self.axial_features(other)))
        total += (self.curved * dot + 1) * dot
        total += self.remainder * (decay - 1)
        return Terms(total, dot, decay)

    def diagonal(self, z: np.ndarray) -> np.ndarray:
        """k(z, z), (R, A)."""
        dot = (z * z).sum(axis=2)
        return (self.curved[:, 0] * dot + 1) * dot + (self.axial_features(z) ** 2).sum(axis=2)

    def expand(self, z: np.ndarray, samples: np.ndarray, alpha: np.ndarray) -> tuple[np.ndarray, ...]:
        """The value (R, A), gradient (R, A, n) and Hessian (R, A, n, n) of sum_j alpha_j k(z, sample_j).

        z is (R, A, n), `samples` is (R, N, n), and `alpha` is (R, N, 1).
        """
        terms = self.terms(z, samples)
        n = z.shape[2]
        weighted = samples * alpha
        curvature = 2 * self.curved * (swap(weighted) @ samples)
        second = self.axial * (weighted * samples).sum(axis=1, keepdims=True)
        third = self.steep * (weighted * samples**2).sum(axis=1, keepdims=True)
        fourth = QUARTIC * self.steep * (weighted * samples * samples**2).sum(axis=1, keepdims=True)
        gradient = weighted.sum(axis=1, keepdims=True) + z @ curvature
        gradient += z * (2 * second + z * (3 * third + 4 * z * fourth))

        # The remainder: with D = |z - sample|^2, `pull` is 2 alpha dk/dD, and `bend` is 4 alpha d2k/dD2.
        pull = terms.decay**2 * swap(alpha) * (-2 * self.remainder / self.length)
        pull_sum = pull.sum(axis=2, keepdims=True)
        gradient += pull_sum * z - pull @ samples
        bend = pull * terms.decay * (-4 / self.length)
        outer = (samples[..., :, None] * samples[..., None, :]).reshape(*samples.shape[:2], n * n)
        mixed = z[..., :, None] * (bend.sum(axis=2, keepdims=True) * z / 2 - bend @ samples)[..., None, :]
        hessian = (bend @ outer).reshape(mixed.shape) + mixed + swap(mixed) + curvature[:, None]
        hessian[..., range(n), range(n)] += pull_sum + 2 * second + z * (6 * third + 12 * z * fourth)
        return (terms.total @ alpha)[..., 0], gradient, hessian
