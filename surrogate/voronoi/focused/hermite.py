"""Kernel interpolation of values and gradients together, at a cost that does not grow with the variables.

The kernel is k = phi(D) + c z.z', with phi = 1 / (1 + D / l^2) and D = |z - z'|^2. The interpolant is

    m(z) = sum_j (a_j phi(D_j) - 2 phi'(D_j) b_j.(z - z_j)) + c z.sum_j (a_j z_j + b_j)

N samples span at most N - 1 directions. Along those, values and slopes are solved for together.
Every direction across them gives one and the same N x N system.
"""

import numpy as np

from surrogate.gaussian_process.algebra import factorise, half_log_det, profiled_cost, whiten

TREND = 10.0  # c l^2: the plane's slopes vary five times as much as the rest's, so it rules far out
JITTER = 1e-11  # more than usual, since a slope nearly repeats the values of two close samples


def profile(squared: np.ndarray, length: np.ndarray | float) -> list[np.ndarray]:
    """phi and its first three derivatives by D. `length` is l^2."""
    decay = 1 / (1 + squared / length)
    return [decay, -(decay**2) / length, 2 * decay**3 / length**2, -6 * decay**4 / length**3]


def interpolate(
    z: np.ndarray, values: np.ndarray, slopes: np.ndarray, length: float
) -> tuple[np.ndarray, ...]:
    """Fit values (N, R) and slopes (N, R, n) at z (N, n), less their tangent plane at the first, z = 0.

    Returns a (R, N), b (R, N, n), and minus the log likelihood (R,) of the other samples given the first.
    """
    count, n = z.shape
    values, slopes = (values - values[0]).T - slopes[0] @ z.T, (slopes - slopes[0]).swapaxes(0, 1)
    basis = np.linalg.svd(z[1:], full_matrices=False)[2]
    m, along, trend = len(basis), z @ basis.T, TREND / length
    apart = along[:, None] - along
    phi, first, second, _ = profile((apart**2).sum(axis=2), length)
    across = trend - 2 * first
    joint = np.empty((count, m + 1, count, m + 1))
    joint[:, 0, :, 0] = phi + trend * along @ along.T
    joint[:, 0, :, 1:] = trend * along[:, None] - 2 * first[..., None] * apart
    joint[:, 1:, :, 0] = joint[:, 0, :, 1:].transpose(1, 2, 0)
    blocks = across[..., None, None] * np.eye(m) - 4 * np.einsum("ij,ijk,ijl->ijkl", second, apart, apart)
    joint[:, 1:, :, 1:] = blocks.swapaxes(1, 2)

    slopes_along = slopes @ basis.T
    data = np.concatenate([values[..., None], slopes_along], axis=2).reshape(len(values), -1).T
    solved, squares, log_det = _solve(joint.reshape(len(data), -1), data, m + 1)
    solved = solved.T.reshape(len(values), count, m + 1)
    b = solved[..., 1:] @ basis
    if m < n:
        rest = (slopes - slopes_along @ basis).swapaxes(0, 1).reshape(count, -1)
        more, more_squares, more_log_det = _solve(across, rest, 1)
        b += more.reshape(count, len(values), n).swapaxes(0, 1)
        squares += more_squares.reshape(len(values), n).sum(axis=1)
        log_det += (n - m) * more_log_det
    return solved[..., 0], b, profiled_cost(squares, (count - 1) * (n + 1), log_det)


def _solve(matrix: np.ndarray, data: np.ndarray, given: int) -> tuple[np.ndarray, np.ndarray, float]:
    """K^-1 data, data' K^-1 data by column, and half the log determinant beyond the `given` first rows."""
    factor = factorise(matrix, jitter=JITTER)
    white = whiten(factor, data)
    solved = whiten(factor, white, transposed=True)
    return solved, (white**2).sum(axis=0), half_log_det(factor[given:, given:])
