"""A first guess at the responses of a sparse problem, so that one step measures many slopes at once.

A step moves every variable, but a response that few of them govern sees it as a sample in those few alone.
Each response starts as a posynomial through the opening sweep, and a sparse one is then corrected in its own
variables. The usual fit takes what is left in all variables, so a slope that was zero at first is not lost.
"""

import numpy as np

from optimizers.modelling.couplings import Sweep
from optimizers.modelling.posynomial import Posynomial, fit_degrees, limited_exp
from problems.arrays import Array
from surrogate.core.box import Box

# Of the steps nearest the focus, those that fit a degree and a correction. Farther ones made both worse.
FOR_DEGREE, FOR_CORRECTION = 8, 20
HALF_WEIGHT = 0.3  # of the steepest slope: an input that acts at all may bend a response nearly as much
LENGTH = 10.0  # l^2, in mean squared offsets from the base: the correction is nearly a quadratic
NUGGET, FAR = 1e-4, 0.01  # of the variance: for the inputs that are left out, and for far steps
MOST_CORRECTED = 5.0  # a step that the posynomial misses by a larger factor counts only as that


class Correction:
    """Gaussian processes through `values` (M, R) at points z (M, n), each in its own `weights` (R, n).

    With a.b = sum_i w_i a_i b_i, the kernel is (z.z')^2 / (1 + |z - z'|^2 / l^2). It leaves the value and
    the slopes at z = 0 alone, since the sweep has measured them. Points far from the `focus` count less.
    """

    def __init__(self, z: Array, values: Array, weights: Array, focus: Array) -> None:
        self._z, self._weights = z, weights
        self._length = LENGTH * (weights @ (z**2).T).mean(axis=1, keepdims=True) + 1e-100
        matrix = np.stack([dot**2 * decay for dot, decay in map(self._products, z)], axis=1)
        diagonal, apart = np.einsum("rii->ri", matrix), weights @ ((z - focus) ** 2).T / self._length
        diagonal += diagonal.mean(axis=1, keepdims=True) * (NUGGET + FAR * apart**2) + 1e-100
        self._alpha = np.linalg.solve(matrix, values.T[..., None])[..., 0]

    def __call__(self, z: Array) -> Array:
        """(B, R) at z (B, n)."""
        return np.array([(self._alpha * dot**2 * decay).sum(axis=1) for dot, decay in map(self._products, z)])

    def linearize(self, z: Array) -> tuple[Array, Array]:
        """The values (R,) and their slopes (R, n) at one point."""
        dot, decay = self._products(z)
        half = self._alpha * dot * decay
        slopes = half @ self._z - (half * dot * decay / self._length) @ (z - self._z)
        return (half * dot).sum(axis=1), 2 * self._weights * slopes

    def _products(self, z: Array) -> tuple[Array, Array]:
        squared = self._weights @ ((z - self._z) ** 2).T
        return self._weights @ (z * self._z).T, 1 / (1 + squared / self._length)


class Baseline:
    """y - `poles` for responses y (N, R) at inputs x (N, n), from the `sweep` and the rows of `steps`."""

    def __init__(self, x: Array, y: Array, box: Box, sweep: Sweep, steps: Array, focus: int) -> None:
        self._origin, self._width = x[sweep.base], box.upper - box.lower
        self._positive = (box.lower > 0) & (x > 0).all(axis=0)
        z, n, sparse = self._variables(x), x.shape[1], sweep.sparse
        steps = steps[np.argsort(((z[steps] - z[focus]) ** 2).sum(axis=1), kind="stable")]
        changes, offsets = np.zeros((y.shape[1], n)), np.ones(n)
        changes[:, sweep.axes] = (y[sweep.probes] - y[sweep.base]).T
        offsets[sweep.axes] = z[sweep.probes, sweep.axes]

        # A response may be one term, or have one for each input, or one for each member.
        groupings, near = [np.zeros(n, int), np.arange(n), sweep.members()], steps[:FOR_DEGREE]
        rises, signed = y[near] - y[sweep.base], sweep.shares @ ~self._positive
        fits = [fit_degrees(changes, offsets, groups, z[near], rises, signed) for groups in groupings]
        degrees, misses = np.swapaxes(fits, 0, 1)
        chosen, self.poles, self._parts = misses.argmin(axis=0), y[sweep.base].copy(), []
        for k in np.unique(chosen):
            own = chosen == k
            self._parts.append((own, Posynomial(changes[own], offsets, groupings[k], degrees[k, own])))
            self.poles[own] -= self._parts[-1][1].sizes.sum(axis=1)

        near, steepness = steps[:FOR_CORRECTION], np.abs(changes / offsets) * sparse[:, None]
        weights = steepness / (steepness + HALF_WEIGHT * steepness.max(axis=1, keepdims=True) + 1e-300)
        ratios = (y[near] - self.poles) / self._sums(z[near])
        logarithms = np.log(np.clip(ratios, 1 / MOST_CORRECTED, MOST_CORRECTED))
        self._correction = Correction(z[near], logarithms, weights, z[focus])

    def linearize(self, x: Array) -> tuple[Array, Array]:
        """The values (R,) and their slopes (R, n) at one point."""
        z, values, slopes = self._variables(x), np.empty(len(self.poles)), np.empty((len(self.poles), len(x)))
        for own, posynomial in self._parts:
            values[own], slopes[own] = posynomial.linearize(z)
        logarithms, by_z = self._correction.linearize(z)
        factors, by_x = limited_exp(logarithms), 1 / np.where(self._positive, x, self._width / 2)
        return values * factors, (slopes + values[:, None] * by_z) * factors[:, None] * by_x

    def __call__(self, x: Array) -> Array:
        """(B, R) at x (B, n)."""
        z = self._variables(x)
        return self._sums(z) * limited_exp(self._correction(z))

    def _variables(self, x: Array) -> Array:
        ratios = np.divide(x, self._origin, out=np.ones(x.shape), where=self._positive)
        return np.where(
            self._positive, np.log(np.maximum(ratios, 1e-30)), 2 * (x - self._origin) / self._width
        )

    def _sums(self, z: Array) -> Array:
        values = np.empty((len(z), len(self.poles)))
        for own, posynomial in self._parts:
            values[:, own] = posynomial(z)
        return values
