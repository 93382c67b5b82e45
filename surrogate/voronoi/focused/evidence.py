"""How well a choice of variables, transform and prior explains the samples.

The samples come nearest first, and the first is the origin of the variables. With r the other m
samples' transformed differences from it and K their covariance, the cost of a choice is

    (m / 2) log(r' K^-1 r) + (1 / 2) log det K + sum log(dy/dw)

which is the negative restricted log likelihood, with the overall variance profiled out.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from surrogate.core.arrays import Array
from surrogate.core.box import Box
from surrogate.core.plain_data import PlainData
from surrogate.gaussian_process.algebra import JITTER, cholesky, inverse_factor, profiled_cost
from surrogate.voronoi.focused.kernel import SETTINGS, Kernel, Terms, swap
from surrogate.voronoi.focused.powers import Powers
from surrogate.voronoi.focused.warps import Warp

REMAINDER_ROUNDING = 1e-14  # of its amplitude: what rounding leaves of the smooth remainder's differences


class Neighbourhood:
    """Samples x (N, n), nearest the focus first, measured from that first one.

    `remoteness` (N,) is d^6, with d a sample's distance in the unit box over the root mean square distance:
    what a quadratic leaves out grows as d^3.
    """

    def __init__(self, x: np.ndarray, box: Box) -> None:
        u = box.unit(x)
        self.powers = Powers(x, box)
        self.offsets = self.powers.offsets(x)
        squares = (u - u[0]) ** 2
        radius = max(squares.sum(axis=1).mean(), 1e-300)
        self.shares = squares.mean(axis=0) / radius  # each variable's part of a mean |z|^2 of 1
        self.remoteness = (squares.sum(axis=1) / radius) ** 3


@dataclass
class Choice(PlainData):
    """For each response: log settings of the kernel, a log weight and a power for each variable, and the
    logarithm of a factor on the transform's gap, all in `vector` (R, 7 + 2n + 1)."""

    vector: Array
    edge: Array
    gap: Array
    width: Array

    @classmethod
    def on_grid(cls, settings: Array, powers: Array, n: int, *warps: Array) -> Self:
        """With log `settings` (R, 7), one of the `powers` (R,) for all n variables, and equal weights."""
        vector = np.zeros((len(settings), SETTINGS + 2 * n + 1))
        vector[:, :SETTINGS], vector[:, SETTINGS + n : -1] = settings, powers[:, None]
        return cls(vector, *warps)

    def __getitem__(self, rows: np.ndarray) -> "Choice":
        return Choice(self.vector[rows], self.edge[rows], self.gap[rows], self.width[rows])

    @property
    def kernel(self) -> Kernel:
        return Kernel(np.exp(self.vector[:, :SETTINGS]))

    @property
    def weights(self) -> np.ndarray:
        return np.exp(self.vector[:, SETTINGS : (self.vector.shape[1] + SETTINGS - 1) // 2] / 2)

    @property
    def powers(self) -> np.ndarray:
        return self.vector[:, (self.vector.shape[1] + SETTINGS - 1) // 2 : -1]

    @property
    def warp(self) -> Warp:
        return Warp(self.edge + self.gap * np.exp(self.vector[:, -1]), self.width)


class Covariance:
    """The factorised covariance of the samples under each of R choices.

    `whiten` (R, m, N) takes values at the samples to independent differences of unit variance.
    """

    def __init__(self, samples: Neighbourhood, choice: Choice) -> None:
        self.kernel = kernel = choice.kernel
        self.exponents = samples.powers.exponents(choice.powers)
        self.features = samples.powers.features(samples.offsets, self.exponents)
        self.mean_square = np.maximum((self.features**2).mean(axis=1, keepdims=True), 1e-300)
        self.scale = choice.weights[:, None] * np.sqrt(samples.shares / self.mean_square)
        self.z = self.features * self.scale
        self.terms: Terms = kernel.terms(self.z, self.z)

        # The covariance of f(z_i) - f(z_0) with f(z_j) - f(z_0). Every difference shares the focus's noise.
        total = self.terms.total
        differences = total[:, 1:, 1:] - total[:, 1:, :1]
        differences -= total[:, :1, 1:] - kernel.noise
        diagonal = np.einsum("rii->ri", differences)
        diagonal += JITTER * diagonal + (kernel.far * samples.remoteness[1:] + kernel.noise)[:, 0]
        diagonal += REMAINDER_ROUNDING * kernel.remainder[:, 0]
        self.whiten = np.empty((*diagonal.shape, total.shape[1]))
        for row, matrix in enumerate(differences):
            self.whiten[row, :, 1:] = inverse_factor(cholesky(matrix))
        self.half_log_det = -np.log(np.einsum("rii->ri", self.whiten[:, :, 1:])).sum(axis=1)
        self.whiten[:, :, 0] = -self.whiten[:, :, 1:].sum(axis=2)


class Evidence:
    """The cost (R,) of a choice for responses y (R, N), and the fit that follows from it.

    `white` (R, m, 1) is L^-1 r, `variance` (R,) its mean square, and `alpha` (R, N, 1) the kernels' weights.
    """

    def __init__(self, samples: Neighbourhood, choice: Choice, y: np.ndarray) -> None:
        self.samples, self.choice = samples, choice
        self.covariance = covariance = Covariance(samples, choice)
        warp = choice.warp.by_row()
        self.warped = warp.forward(y)
        self.stretch = warp.stretch(y)
        self.from_pole = y - warp.pole
        self.white = covariance.whiten[:, :, 1:] @ (self.warped[:, 1:] - self.warped[:, :1])[:, :, None]
        self.alpha = swap(covariance.whiten) @ self.white
        self.variance = np.maximum((self.white**2).mean(axis=(1, 2)), 1e-200)
        self.cost = profiled_cost(self.variance, y.shape[1] - 1, covariance.half_log_det)
        self.cost += np.log(self.stretch[:, 1:]).sum(axis=1)
