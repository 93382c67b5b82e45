"""How well a choice of variables, transform and prior explains the samples.

The samples come nearest first, and the first is the origin of the variables. With r the other m
samples' transformed differences from it and K their covariance, the cost of a choice is

    (m / 2) log(r' K^-1 r) + (1 / 2) log det K + sum log(dy/dw)

which is the negative restricted log likelihood, with the overall variance profiled out.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from surrogate.core.box import Box
from surrogate.core.plain_data import PlainData
from surrogate.core.transforms import Array
from surrogate.voronoi.focused.kernel import SETTINGS, Kernel, Terms, swap
from surrogate.voronoi.focused.powers import Powers
from surrogate.voronoi.focused.warps import Warp

JITTER = 1e-12


class Neighbourhood:
    """Samples x (N, n), nearest the focus first."""

    def __init__(self, x: np.ndarray, box: Box) -> None:
        u = box.unit(x)
        self.powers = Powers(x[0], (box.lower > 0) & (x > 0).all(axis=0))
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
        return Warp((self.edge + self.gap * np.exp(self.vector[:, -1]))[:, None], self.width[:, None])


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

        total = self.terms.total
        differences = total[:, 1:, 1:] - total[:, 1:, :1]
        differences -= total[:, :1, 1:] - kernel.noise
        diagonal = np.einsum("rii->ri", differences)
        diagonal += JITTER * diagonal + (kernel.far * samples.remoteness[1:] + kernel.noise)[:, 0]
        diagonal += 1e-14 * kernel.remainder[:, 0]  # what rounding leaves of the remainder's differences
        self.whiten = np.empty((*diagonal.shape, total.shape[1]))
        for row, matrix in enumerate(differences):
            self.whiten[row, :, 1:] = dtrtri(cholesky_factor(matrix), lower=True, overwrite_c=True)[0]
        self.half_log_det = -np.log(np.einsum("rii->ri", self.whiten[:, :, 1:])).sum(axis=1)
        self.whiten[:, :, 0] = -self.whiten[:, :, 1:].sum(axis=2)


def cholesky_factor(matrix: np.ndarray) -> np.ndarray:
    """The lower factor, with as much added to the diagonal as rounding makes necessary."""
    factor, failed = dpotrf(matrix, lower=True)
    extra = JITTER
    while failed and extra < 1:
        extra *= 100
        factor, failed = dpotrf(matrix + extra * matrix.max() * np.eye(len(matrix)), lower=True)
    if failed:
        raise np.linalg.LinAlgError("The samples' covariance is not finite.")
    return factor


class Evidence:
    """The cost (R,) of a choice for responses y (R, N), and the fit that follows from it."""

    def __init__(self, samples: Neighbourhood, choice: Choice, y: np.ndarray) -> None:
        self.samples, self.choice = samples, choice
        self.covariance = covariance = Covariance(samples, choice)
        warp = choice.warp
        self.warped = warp.forward(y)
        self.stretch = warp.stretch(y)
        self.from_pole = y - warp.pole
        self.white = covariance.whiten[:, :, 1:] @ (self.warped[:, 1:] - self.warped[:, :1])[:, :, None]
        self.alpha = swap(covariance.whiten) @ self.white
        m = y.shape[1] - 1
        self.variance = np.maximum((self.white**2).mean(axis=(1, 2)), 1e-200)
        self.cost = m / 2 * np.log(self.variance) + covariance.half_log_det
        self.cost += np.log(self.stretch[:, 1:]).sum(axis=1)
