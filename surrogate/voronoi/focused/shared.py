"""A fit of many responses, or in many variables, whose cost does not grow with their product.

A `FocusedBlend` factorises a covariance for each response, and stores an n x n matrix for each response and
sample. Here the responses keep the settings of a grid, so that one factorisation serves all that chose alike,
and the kernel fit is evaluated directly, without its local quadratics. The kernel is that of kernel.py, whose
axial term a `Curvature` may extend.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from surrogate.core.box import Box
from surrogate.core.plain_data import PlainData
from surrogate.gaussian_process.algebra import (
    JITTER,
    cholesky,
    half_log_det,
    profiled_cost,
    solve,
    variance_left,
    whiten,
)
from surrogate.voronoi.focused.evidence import REMAINDER_ROUNDING, Choice, Neighbourhood
from surrogate.voronoi.focused.kernel import QUARTIC, SETTINGS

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
    others: np.ndarray  # |z|^2 of the samples, (m,)

    def covariance(self, settings: np.ndarray) -> np.ndarray:
        """That of the points' differences from the focus with the samples' differences from it, (A, m)."""
        axial, curved, steep, remainder, _, noise, length = settings
        total = (curved * self.dot + 1) * self.dot + noise
        total += axial * self.axial
        total += steep * self.steep
        if remainder > NEGLIGIBLE:
            between = _decay(self.squares + self.others - 2 * self.dot, length)
            total += remainder * (between + 1 - _decay(self.squares, length) - _decay(self.others, length))
        return total


def _decay(squared: np.ndarray, length: float) -> np.ndarray:
    """The smooth remainder's correlation at a `squared` distance. `length` is l^2."""
    return 1 / (1 + squared / length)


class Variables:
    """The samples in intervening variables of one common `power`. The focus, at z = 0, is left out."""

    def __init__(self, samples: Neighbourhood, power: float, curvature: Curvature) -> None:
        self._powers, self._remoteness, self.curvature = samples.powers, samples.remoteness[1:], curvature
        self.pairs = np.array([curvature.first, curvature.second], int)
        self._exponents = samples.powers.exponents(np.full((1, len(samples.shares)), power))[0]
        features = samples.powers.features(samples.offsets, self._exponents)
        self._scale = np.sqrt(samples.shares / np.maximum((features**2).mean(axis=0), 1e-300))
        self.z = features[1:] * self._scale
        self._raised = self.raised(self.z)
        self.squares = (self.z**2).sum(axis=1)
        self._own = self.products(self.z)

    def of(self, x: np.ndarray) -> np.ndarray:
        """z (B, n) at x (B, n)."""
        return self._powers.at(x, self._exponents) * self._scale

    def slopes(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """dz/dx at one point."""
        features = z / np.where(self._scale > 0, self._scale, 1.0)
        return self._powers.by_variable(x, self._exponents[0], features) * self._scale

    def products(self, z: np.ndarray) -> Products:
        own = self._raised
        axial, steep = own if z is self.z else self.raised(z)  # BLAS halves the work on a product with itself
        squares = (z * z).sum(axis=1)[:, None]
        return Products(z @ self.z.T, axial @ own[0].T, steep @ own[1].T, squares, self.squares)

    def raised(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The features whose products make the axial term, and the steep one."""
        squares, common, paired = z * z, self.curvature.common**0.5, self.curvature.paired**0.5
        axial = np.column_stack(
            [squares, common * squares.sum(axis=1), paired * z[:, self.pairs].prod(axis=1)]
        )
        return axial, np.hstack([squares * z, squares * squares * QUARTIC**0.5])

    def factor(self, settings: np.ndarray) -> np.ndarray:
        """The Cholesky factor of the samples' own covariance."""
        matrix = self._own.covariance(settings)
        diagonal, (remainder, far, noise) = np.einsum("ii->i", matrix), settings[3:6]
        diagonal += JITTER * diagonal + far * self._remoteness + noise + REMAINDER_ROUNDING * remainder
        return cholesky(matrix)

    def cost(self, settings: np.ndarray, rises: np.ndarray) -> np.ndarray:
        """Minus the restricted log likelihood (R,) of `rises` (R, m), as in evidence.py."""
        factor = self.factor(settings)
        return profiled_cost((whiten(factor, rises.T) ** 2).sum(axis=0), len(factor), half_log_det(factor))


class _Family:
    """The responses that share a power and a length, and so every product with the samples.

    The mean is sum_j alpha_j k(z, z_j). Its terms along the axes are summed over the samples once, which
    leaves a polynomial in each variable. Only the coupled curvature and the remainder need the samples again.
    """

    def __init__(self, variables: Variables, settings: np.ndarray, rises: np.ndarray) -> None:
        self.variables, self._length = variables, settings[0, -1]
        rows, owners = np.unique(settings, axis=0, return_inverse=True)
        self._groups = [(row, variables.factor(row), owners == k) for k, row in enumerate(rows)]
        self._alpha = alpha = np.empty_like(rises)  # (R, m)
        for _, factor, members in self._groups:
            alpha[members] = solve(factor, rises[members].T).T
        self._variance = np.maximum((alpha * rises).mean(axis=1), 1e-200)
        axial, curved, steep, remainder, _, noise, _ = settings.T[:, :, None]
        z, squares = variables.z, variables.z**2
        second = axial * (alpha @ (squares + variables.curvature.common * variables.squares[:, None]))
        third, fourth = steep * (alpha @ (squares * z)), QUARTIC * steep * (alpha @ squares**2)
        self._coefficients = alpha @ z, second, third, fourth  # of z, z^2, z^3 and z^4, each (R, n)
        self._paired = variables.curvature.paired * axial * (alpha @ z[:, variables.pairs].prod(axis=1))
        self._curved = curved * alpha
        self._remainder = remainder * alpha if (remainder > NEGLIGIBLE).any() else None
        self._constant = noise[:, 0] * alpha.sum(axis=1)
        if self._remainder is not None:
            self._constant += self._remainder @ (1 - _decay(variables.squares, self._length))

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
        size, raised = products.squares[:, 0], self.variables.raised(z)
        own = Products(size, (raised[0] ** 2).sum(axis=1), (raised[1] ** 2).sum(axis=1), size, size)
        for settings, factor, members in self._groups:
            left = variance_left(own.covariance(settings), whiten(factor, products.covariance(settings).T))
            errors[:, members] = np.sqrt(
                (left[:, None] + settings[5]) * self._variance[members]
            )  # with noise
        return errors

    def _decays(self, z: np.ndarray, dot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The remainder's correlation of z (B, n) with the samples (B, m), and with the focus (B, 1)."""
        size = (z * z).sum(axis=1)[:, None]
        return _decay(size + self.variables.squares - 2 * dot, self._length), _decay(size, self._length)


class SharedFit:
    """Responses y (N, R) at distinct samples x (N, n), nearest the focus first, under a grid's `choice`."""

    def __init__(self, x: np.ndarray, y: np.ndarray, box: Box, choice: Choice, curvature: Curvature) -> None:
        self.choice, self.curvature, self.warp = choice, curvature, choice.warp
        samples, warped = Neighbourhood(x, box), self.warp.forward(y)
        self._base, rises = warped[0], (warped[1:] - warped[0]).T
        settings = np.exp(choice.vector[:, :SETTINGS])
        kinds, owners = np.unique(np.c_[choice.powers[:, 0], settings[:, -1]], axis=0, return_inverse=True)
        variables = {power: Variables(samples, power, curvature) for power in np.unique(kinds[:, 0])}
        self._families = []
        for k, (power, _) in enumerate(kinds):
            members = np.flatnonzero(owners == k)
            self._families.append((members, _Family(variables[power], settings[members], rises[members])))

    def to_data(self) -> dict[str, Any]:
        return {"choice": self.choice.to_data(), "axes": None, "shared": self.curvature.to_data()}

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
        return self.warp.undo(warped, slopes)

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
