"""RBFRegressor: polyharmonic radial basis functions with a linear tail."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import eigh, svd
from scipy.spatial.distance import cdist

from surrogate.core.arrays import Array
from surrogate.core.plain_data import PlainData
from surrogate.core.training_set import TrainingSet
from surrogate.gaussian_process.algebra import leave_one_out
from surrogate.models.leave_one_out import choose
from surrogate.models.polynomial.terms import Polynomial, exponents_up_to, monomials
from surrogate.models.transformed import OutputFit, TransformedSurrogate

TAIL_DEGREES = {"cubic": 1, "thin_plate_spline": 1, "quintic": 2}  # the least that make each solvable
SMOOTHINGS = np.array([0, *np.logspace(-6, 1, 8)])  # from interpolating to nearly the tail alone
SEARCH_ROWS = 400  # each candidate kernel and set of variables costs an eigendecomposition of this size


def basis(kernel: str, r: Array) -> tuple[Array, Array]:
    """phi(r) and phi'(r) / r, with the signs of SciPy's RBFInterpolator."""
    if kernel == "cubic":
        return r * r * r, 3 * r
    if kernel == "quintic":
        cube = r * r * r
        return -cube * r * r, -5 * cube
    if kernel == "thin_plate_spline":
        logarithm = np.log(np.where(r > 0, r, 1.0))
        return r * r * logarithm, 2 * logarithm + 1
    raise ValueError(f"unknown kernel {kernel!r}")


@dataclass(frozen=True, eq=False)
class RadialSum(PlainData):
    """f(u) = sum_k weights_k phi(|u - centres_k|) + tail(u)."""

    kernel: str
    centres: Array
    weights: Array
    tail: Polynomial

    def value(self, U: Array) -> Array:
        return basis(self.kernel, cdist(U, self.centres))[0] @ self.weights + self.tail.value(U)

    def gradient(self, U: Array) -> Array:
        pull = basis(self.kernel, cdist(U, self.centres))[1] * self.weights
        return pull.sum(axis=1)[:, None] * U - pull @ self.centres + self.tail.gradient(U)


class RadialSystem:
    """(Phi + s I) w + P c = z with P' w = 0, diagonalised once for every smoothing s and output z.

    With Q spanning the null space of P' and Q' Phi Q = V E V', w = B (E + s)^-1 B' z for B = Q V. Sample k's
    leave-one-out residual is w_k / [B (E + s)^-1 B']_kk (Rippa's formula). A tail that the samples leave
    undetermined takes the least slopes. Phi itself is indefinite, so it has no Cholesky factor.
    """

    def __init__(self, kernel: str, U: Array, smoothings: Array) -> None:
        self.kernel, self.centres, self.levels = kernel, U, smoothings
        self.exponents = exponents_up_to(U.shape[1], TAIL_DEGREES[kernel])
        terms = monomials(U, self.exponents)
        self.term_means = terms.mean(axis=0)
        centred = terms - self.term_means
        centred[:, 0] = 1
        left, singular, right = svd(centred, lapack_driver="gesvd")
        rank = int((singular > 1e-9 * singular[0]).sum())
        self.tail_solver = right[:rank].T / singular[:rank] @ left[:, :rank].T
        self.matrix = basis(kernel, cdist(U, U))[0]
        null = left[:, rank:]
        eigenvalues, vectors = eigh(null.T @ self.matrix @ null)
        self.modes = null @ vectors
        self.eigenvalues = np.maximum(eigenvalues, 1e-14 * np.abs(self.matrix).max())

    def loo_residuals(self, z: Array) -> Array:
        gains = 1 / (self.eigenvalues + self.levels[:, None])
        precision = gains @ (self.modes**2).T
        weights = (gains * (z @ self.modes)) @ self.modes.T
        return leave_one_out(weights, precision, z, (self.modes**2).sum(axis=1) >= 1e-9)

    def solve(self, z: Array, level: int) -> RadialSum:
        weights = self.modes @ (z @ self.modes / (self.eigenvalues + self.levels[level]))
        coefficients = self.tail_solver @ (z - self.matrix @ weights)
        coefficients[0] -= coefficients[1:] @ self.term_means[1:]
        return RadialSum(self.kernel, self.centres, weights, Polynomial(self.exponents, coefficients))


@dataclass(kw_only=True, eq=False, repr=False)
class RBFRegressor(TransformedSurrogate):
    """Radial basis functions with a polynomial tail, on inputs scaled to the unit box.

    Settings left at "auto" are chosen for each output by leave-one-out error.

    kernel: "auto", "cubic", "thin_plate_spline" or "quintic".
    smoothing: "auto", or a number as in SciPy's RBFInterpolator; 0 interpolates.
    variables: "auto", "linear", "log" or "reciprocal", for the positive inputs together.
    response_transform: "auto", "none", "log", "sqrt" or "asinh".
    max_samples: a longer table is subsampled to this many rows, with a note.
    """

    kernel: str = "auto"
    smoothing: float | str = "auto"
    variables: str = "auto"
    response_transform: str = "auto"
    max_samples: int = 2000

    _function_type = RadialSum

    def _check_settings(self) -> None:
        self._check_choice("kernel", ("auto", *TAIL_DEGREES))
        self._check_number("smoothing", 0, "auto")

    def _fit_outputs(self, samples: TrainingSet) -> list[tuple[OutputFit, Array]]:
        N, n = samples.X.shape
        kernels = [self.kernel]
        if self.kernel == "auto":
            # The quintic's quadratic tail needs twice as many rows as it has terms, to leave any to test it.
            kernels = [k for k in TAIL_DEGREES if k != "quintic" or min(N, SEARCH_ROWS) >= (n + 1) * (n + 2)]
        smoothings = SMOOTHINGS if self.smoothing == "auto" else np.array([float(self.smoothing)])
        build = partial(RadialSystem, smoothings=smoothings)
        return choose(samples, build, kernels, self.variables, self.response_transform, SEARCH_ROWS)
