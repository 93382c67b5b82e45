"""A fit of many responses, or in many variables, whose cost does not grow with their product.

A `FocusedBlend` factorises a covariance for each response, and stores an n x n matrix for each response and
sample. Here the responses keep the settings of a grid, so that one factorisation serves all that chose alike,
and the kernel fit is evaluated directly, without its local quadratics. The kernel is that of kernel.py, whose
axial term a `Curvature` may extend.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from surrogate.core.box import Box
from surrogate.core.plain_data import PlainData
from surrogate.voronoi.focused.evidence import JITTER, Choice, Neighbourhood, cholesky_factor
from surrogate.voronoi.focused.kernel import QUARTIC, SETTINGS
from surrogate.voronoi.focused.warps import Warp

NEGLIGIBLE = 1e-20  # an amplitude whose term is not worth computing


@dataclass
class Curvature(PlainData):
    """Where curvature is expected beside the axes: a0 (common |z|^2 |z'|^2 + paired sum z_i z_j z'_i z'_j).

    The first is a curvature that all variables have alike, which one step can measure. The sum is over the
    `first` and `second` variables of pairs that are known to act together.
    """

    common: float = 0.0
    paired: float = 0.0
    first: tuple[int, ...] = ()
    second: tuple[int, ...] = ()


class Products(NamedTuple):
    """The parts of the kernel between points (A, n) and the samples (m, n), before their amplitudes."""

    dot: np.ndarray
    axial: np.ndarray
    steep: np.ndarray
    squares: np.ndarray  # |z|^2 of the points, (A, 1)


class Variables:
    """The samples in intervening variables of one common `power`. The focus, at z = 0, is left out."""

    def __init__(self, samples: Neighbourhood, power: float, curvature: Curvature) -> None:
        self._samples, self.curvature = samples, curvature
        self.pairs = np.array([curvature.first, curvature.second], int)
        self._exponents = samples.powers.exponents(np.full((1, len(samples.shares)), power))[0]
        features = samples.powers.features(samples.offsets, self._exponents)
        self._scale = np.sqrt(samples.shares / np.maximum((features**2).mean(axis=0), 1e-300))
        self.z = features[1:] * self._scale
        self._raised = self.raised(self.z)
        self.squares = (self.z**2).sum(axis=1)
        self._own = self.products(self.z)

    def of(self, x: np.ndarray) -> np.ndarray:
        powers = self._samples.powers
        return powers.features(powers.offsets(x), self._exponents) * self._scale

    def slopes(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """dz/dx at one point."""
        features = z / np.where(self._scale > 0, self._scale, 1.0)
        return self._samples.powers.by_variable(x, self._exponents[0], features) * self._scale

    def products(self, z: np.ndarray) -> Products:
        own = self._raised
        axial, steep = own if z is self.z else self.raised(z)  # BLAS halves the work on a product with itself
        return Products(z @ self.z.T, axial @ own[0].T, steep @ own[1].T, (z * z).sum(axis=1)[:, None])

    def raised(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The features whose products make the axial term, and the steep one."""
        squares, common, paired = z * z, self.curvature.common**0.5, self.curvature.paired**0.5
        return (
            np.column_stack([squares, common * squares.sum(axis=1), paired * z[:, self.pairs].prod(axis=1)]),
            np.hstack([squares * z, squares * squares * QUARTIC**0.5]),
        )

    def covariance(self, products: Products, settings: np.ndarray) -> np.ndarray:
        """That of the points' differences from the focus with the samples' differences from it, (A, m)."""
        axial, curved, steep, remainder, _, noise, length = settings
        total = (curved * products.dot + 1) * products.dot + noise
        total += axial * products.axial
        total += steep * products.steep
        if remainder > NEGLIGIBLE:
            between = 1 / (1 + (products.squares + self.squares - 2 * products.dot) / length)
            total += remainder * (
                between + 1 - 1 / (1 + products.squares / length) - 1 / (1 + self.squares / length)
            )
        return total

    def factor(self, settings: np.ndarray) -> np.ndarray:
        """The Cholesky factor of the samples' own covariance."""
        matrix = self.covariance(self._own, settings)
        diagonal = np.einsum("ii->i", matrix)
        remainder, far, noise = settings[3:6]
        diagonal += JITTER * diagonal + far * self._samples.remoteness[1:] + noise + 1e-14 * remainder
        return cholesky_factor(matrix)


class _Family:
    """The responses that share a power and a length, and so every product with the samples."""

    def __init__(self, variables: Variables, settings: np.ndarray, rises: np.ndarray) -> None:
        self.variables, self._length = variables, settings[0, -1]
        rows, owners = np.unique(settings, axis=0, return_inverse=True)
        self._groups = [
            (row, variables.factor(row), np.flatnonzero(owners == k)) for k, row in enumerate(rows)
        ]
        self._alpha = alpha = np.empty_like(rises)  # (R, m)
        for _, factor, members in self._groups:
            alpha[members] = cho_solve((factor, True), rises[members].T, check_finite=False).T
        self._variance = np.maximum((alpha * rises).mean(axis=1), 1e-200)
        axial, curved, steep, remainder, _, noise, _ = settings.T[:, :, None]
        z, squares = variables.z, variables.z**2
        # Of z, z^2, z^3 and z^4, (4, R, n).
        self._coefficients = np.array(
            [
                alpha @ z,
                axial * (alpha @ (squares + variables.curvature.common * variables.squares[:, None])),
                steep * (alpha @ (squares * z)),
                QUARTIC * steep * (alpha @ squares**2),
            ]
        )
        self._paired = variables.curvature.paired * axial * (alpha @ z[:, variables.pairs].prod(axis=1))
        self._curved = curved * alpha
        self._remainder = remainder * alpha if (remainder > NEGLIGIBLE).any() else None
        self._constant = noise[:, 0] * alpha.sum(axis=1)
        if self._remainder is not None:
            self._constant += self._remainder @ (1 - 1 / (1 + variables.squares / self._length))

    def mean(self, z: np.ndarray) -> np.ndarray:
        """(B, R) at z (B, n)."""
        dot = z @ self.variables.z.T
        total = self._constant + (dot * dot) @ self._curved.T
        total += z[:, self.variables.pairs].prod(axis=1) @ self._paired.T
        raised = z
        for coefficients in self._coefficients:
            total += raised @ coefficients.T
            raised = raised * z
        if self._remainder is not None:
            between, from_focus = self._decays(z, dot)
            total += (between - from_focus) @ self._remainder.T
        return total

    def gradient(self, z: np.ndarray) -> np.ndarray:
        """(R, n) at one point."""
        first, second, third, fourth = self._coefficients
        dot = self.variables.z @ z
        weights, total = self._curved * (2 * dot), first + z * (2 * second + z * (3 * third + 4 * z * fourth))
        if self._remainder is not None:
            (between,), (from_focus,) = self._decays(z[None], dot[None])
            weights += self._remainder * (between**2 * (2 / self._length))
            total -= (self._remainder @ (between**2 - from_focus**2))[:, None] * (z * (2 / self._length))
        if pairs := self._paired.shape[1]:
            by_pair = np.zeros((pairs, len(z)))
            by_pair[np.arange(pairs), self.variables.pairs] = z[self.variables.pairs[::-1]]
            total += self._paired @ by_pair
        return total + weights @ self.variables.z

    def error(self, z: np.ndarray) -> np.ndarray:
        """The standard error (B, R)."""
        products, errors = self.variables.products(z), np.empty((len(z), len(self._alpha)))
        size, (squares, higher) = products.squares[:, 0], self.variables.raised(z)
        for settings, factor, members in self._groups:
            axial, curved, steep, remainder, _, noise, length = settings
            prior = (curved * size + 1) * size + 2 * remainder * (1 - 1 / (1 + size / length)) + noise
            prior += axial * (squares**2).sum(axis=1) + steep * (higher**2).sum(axis=1)
            known = solve_triangular(
                factor, self.variables.covariance(products, settings).T, lower=True, check_finite=False
            )
            left = np.maximum(prior - (known**2).sum(axis=0), 0.0) + noise
            errors[:, members] = np.sqrt(left[:, None] * self._variance[members])
        return errors

    def _decays(self, z: np.ndarray, dot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size = (z * z).sum(axis=1)[:, None]
        return 1 / (1 + (size + self.variables.squares - 2 * dot) / self._length), 1 / (
            1 + size / self._length
        )


class SharedFit:
    """Responses y (N, R) at distinct samples x (N, n), nearest the focus first, under a grid's `choice`."""

    def __init__(self, x: np.ndarray, y: np.ndarray, box: Box, choice: Choice, curvature: Curvature) -> None:
        self.choice, self.curvature = choice, curvature
        self.warp = Warp(*(part[:, 0] for part in choice.warp))
        samples, warped = Neighbourhood(x, box), self.warp.forward(y)
        self._base, rises = warped[0], (warped[1:] - warped[0]).T
        settings = np.exp(choice.vector[:, :SETTINGS])
        kinds, owners = np.unique(np.c_[choice.powers[:, 0], settings[:, -1]], axis=0, return_inverse=True)
        variables = {power: Variables(samples, power, curvature) for power in np.unique(kinds[:, 0])}
        self._families = [
            (
                members := np.flatnonzero(owners == k),
                _Family(variables[power], settings[members], rises[members]),
            )
            for k, (power, _) in enumerate(kinds)
        ]

    def with_site(self, x: np.ndarray) -> "SharedFit":
        """Itself: every point is its own site."""
        return self

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Responses (B, R) at x (B, n)."""
        return self.warp.inverse(self._mean(x))

    def linearize(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Responses (R,) and their gradients (R, n) at one point."""
        warped, slopes = self._base.copy(), np.empty((len(self._base), len(x)))
        for members, family in self._families:
            z = family.variables.of(x[None])
            warped[members] += family.mean(z)[0]
            slopes[members] = family.gradient(z[0]) * family.variables.slopes(x, z[0])
        y = self.warp.inverse(warped)
        return y, slopes * self.warp.stretch(y)[:, None]

    def belief(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mean and standard error (B, R) of the transformed responses."""
        errors = np.empty((len(x), len(self._base)))
        for members, family in self._families:
            errors[:, members] = family.error(family.variables.of(x))
        return self._mean(x), errors

    def _mean(self, x: np.ndarray) -> np.ndarray:
        warped = np.tile(self._base, (len(x), 1))
        for members, family in self._families:
            warped[:, members] += family.mean(family.variables.of(x))
        return warped
