"""The algebra of every Gaussian process here: factorising, conditioning, leaving one out and drawing.

Kernels differ from model to model, but what is done with a covariance K does not. All of it goes through
the lower Cholesky factor L, with K = L L', as in Rasmussen and Williams (2006), chapter 2.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from surrogate.core.arrays import Array, Mask

Kernel = Callable[[Array, Array], Array]  # the covariances (A, B) of points (A, n) with points (B, n)

JITTER = 1e-12  # of each variance: above the rounding in a factorisation, and below any real noise
RESCUES = (1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 1.0)  # of the largest entry, tried in turn when that is too little
LEAST_VARIANCE = 1e-13  # of the prior's, below which a posterior variance is round-off
BLOCK = 64  # points whose prior variances come from one call: more waste entries, and fewer waste calls
ANCHORS = 96  # points at which a draw's correlation is exact; the cost of a draw grows with them
WEAKEST_MODE = 1e-4  # of the largest eigenvalue: dividing by the roots of smaller ones magnifies rounding


def cholesky(matrix: Array) -> Array:
    """L for a symmetric `matrix` (N, N), with as little added to its diagonal as rounding makes necessary."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if not failed:
        return factor
    for share in RESCUES:
        factor, failed = lapack.dpotrf(matrix + share * matrix.max() * np.eye(len(matrix)), lower=True)
        if not failed:
            return factor
    raise np.linalg.LinAlgError("The samples' covariance is not positive definite.")


def factorise(covariance: Array, noise: Array | float = 0.0, jitter: float = JITTER) -> Array:
    """L for observations with the variances `noise` (N,): L L' = K + diag(noise) + jitter diag(K).

    The jitter is always added, since samples may nearly coincide, and a likelihood must not jump where a
    factorisation begins to fail.
    """
    matrix = covariance.copy()
    variances = np.einsum("ii->i", matrix)  # a view
    variances[:] = variances + noise + jitter * variances
    return cholesky(matrix)


def whiten(factor: Array, values: Array, transposed: bool = False) -> Array:
    """L^-1 values, for values (N,) or (N, R), which turns the covariance K into the identity; or L'^-1."""
    return lapack.dtrtrs(factor, values, lower=True, trans=transposed)[0]


def solve(factor: Array, values: Array) -> Array:
    """K^-1 values, for values (N,) or (N, R)."""
    return lapack.dpotrs(factor, values, lower=True)[0]


def inverse_factor(factor: Array) -> Array:
    """L^-1, which whitens by a matrix product. That pays where many small systems are handled together."""
    return lapack.dtrtri(factor, lower=True)[0]


def lower_inverse(factor: Array) -> Array:
    """The lower triangle of K^-1, with zeros above it. A likelihood's gradient needs every entry."""
    return lapack.dpotri(factor, lower=True)[0]


def variance_left(prior: Array | float, white: Array, axis: int = 0) -> Array:
    """k(x, x) - |L^-1 k(sites, x)|^2 at each point x, with the sites along `axis` of `white`."""
    return np.maximum(prior - (white**2).sum(axis=axis), 0.0)


def half_log_det(factor: Array) -> float:
    """log(det K) / 2."""
    return np.log(factor.diagonal()).sum()


def profiled_cost(squares: Array | float, count: int, half_log_det: Array | float) -> Array:
    """Minus the log likelihood of `count` values r whose covariance is s^2 K, at the best s^2.

        (count / 2) log(r' K^-1 r) + (1 / 2) log det K + constant

    `squares` is r' K^-1 r, or any fixed multiple of it. If r holds contrasts, which an unknown mean does not
    affect, this is the restricted likelihood of Patterson and Thompson (1971). An exact fit stays finite.
    """
    return count / 2 * np.log(np.maximum(squares, 1e-200)) + half_log_det


def leave_one_out(misfit: Array, freedom: Array, z: Array, testable: Mask | bool = True) -> Array:
    """Each of the values z (N,) less its prediction from the others, for any fit that is linear in z.

    If P z is the fit's misfit, or the weights of its kernels, that is [P z]_k / P_kk: Allen's PRESS, and the
    formulas of Dubrule and Rippa. `misfit` (..., N) is P z, and `freedom` the diagonal of P. A sample that
    the fit must pass through whatever its value is not `testable`, and is predicted by the mean.
    """
    return np.where(testable, misfit / np.where(testable, freedom, 1.0), z - z.mean())


class UnknownMean:
    """Values z (N,) of a process whose mean is constant but unknown (ordinary kriging), given L.

        mean = 1' K^-1 z / 1' K^-1 1,    weights = P z,    P = K^-1 - K^-1 1 1' K^-1 / 1' K^-1 1

    `ones` is K^-1 1, `total` its sum, and `squares` is z' P z. The prediction is mean + k(x, sites) weights.
    """

    def __init__(self, factor: Array, z: Array) -> None:
        self.factor, self.z = factor, z
        self.ones = solve(factor, np.ones(len(z)))
        self.total = self.ones.sum()
        self.mean = float(self.ones @ z / self.total)
        self.weights = solve(factor, z - self.mean)
        self.squares = max(float((z - self.mean) @ self.weights), 0.0)

    def left_out(self) -> tuple[Array, Array]:
        """The leave-one-out residuals (N,), and their precisions P_kk for a process of unit variance."""
        inverse = inverse_factor(self.factor)
        precision = np.einsum("ij,ij->j", inverse, inverse) - self.ones**2 / self.total
        return leave_one_out(self.weights, precision, self.z), precision


class Conditioned:
    """A process of zero mean, given observations at `sites` (N, n) whose errors have the variance `noise`.

    `prior` is k(x, x) if that is the same everywhere, which saves computing it.
    """

    def __init__(self, kernel: Kernel, sites: Array, noise: float, prior: float | None = None) -> None:
        self.kernel, self.sites, self.noise, self._prior = kernel, sites, noise, prior
        self._factor = factorise(kernel(sites, sites), noise)

    def weights(self, values: Array) -> Array:
        """(K + noise I)^-1 values, for values (N,) or (N, R). The mean is `kernel(x, sites) @ weights`."""
        return solve(self._factor, values)

    def variance(self, points: Array) -> Array:
        """What is left (P,) of the process's variance at `points` (P, n), without the noise."""
        return variance_left(self._prior_variance(points), self._whitened(points))

    def correlation(self, A: Array, B: Array, pending: Array, *, noisy: bool = False) -> Array:
        """(A, B): of the errors at A with what observations at B would show, beyond those at `pending`.

            c'(a, b) / sqrt(c(a, a) (c'(b, b) + noise))

        c is the covariance given the sites, and c' that given the pending points too. So the square is the
        share of today's variance at a that observing b would remove, and is small if b is nearly pending.
        With `noisy`, the variance at a is that of an observation, c(a, a) + noise.
        """
        later = self
        if len(pending):
            later = Conditioned(self.kernel, np.vstack([self.sites, pending]), self.noise, self._prior)
        white_a, white_b = later._whitened(A), later._whitened(B)
        prior_a, prior_b = self._prior_variance(A), self._prior_variance(B)
        # The first rows of a Cholesky factor are the factor of the first sites.
        left_a = variance_left(prior_a, white_a[: len(self.sites)]) + LEAST_VARIANCE * prior_a
        left_b = variance_left(prior_b, white_b) + LEAST_VARIANCE * prior_b
        spreads = np.sqrt(np.outer(left_a + noisy * self.noise, left_b + self.noise))
        return np.clip((self.kernel(A, B) - white_a.T @ white_b) / np.maximum(spreads, 1e-300), -1.0, 1.0)

    def _whitened(self, points: Array) -> Array:
        return whiten(self._factor, self.kernel(self.sites, points))

    def _prior_variance(self, points: Array) -> Array:
        if self._prior is not None:
            return np.full(len(points), self._prior)
        blocks = np.array_split(points, 1 + len(points) // BLOCK)
        return np.concatenate([self.kernel(block, block).diagonal() for block in blocks])


def correlated_normals(correlation: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """`count` draws of standard normals at P points, as factors: the draws are `normals @ modes`, (count, P).

    `correlation` (P, M) is that of every point with the first M, the anchors. By Nystrom's method, the modes
    are C V / sqrt(e), where V diag(e) V' is the anchors' own correlation. Unlike there, each point's modes
    are then scaled to a variance of 1: what the anchors miss counts as correlated, which widens intervals.
    Draws come in antithetic pairs, z and -z. The factors let a caller form only as many as it has room for.
    """
    among = correlation[: correlation.shape[1]]
    strengths, shapes = np.linalg.eigh((among + among.T) / 2)
    kept = strengths > WEAKEST_MODE * max(strengths[-1], 1e-30)
    common = np.full(len(correlation), 1e-6)  # the one mode of a point that no anchor tells of
    modes = np.column_stack([correlation @ (shapes[:, kept] / np.sqrt(strengths[kept])), common])
    modes /= np.linalg.norm(modes, axis=1, keepdims=True)
    # The strongest modes come last, and get the same numbers however many are kept.
    half = rng.normal(size=(max(ANCHORS, len(among)) + 1, (count + 1) // 2))[-modes.shape[1] :].T
    return np.stack([half, -half], axis=1).reshape(-1, modes.shape[1])[:count], modes.T
