"""The gradient and curvature of the evidence, for Fisher scoring.

With P = whiten' whiten, alpha = P w and v_a = (dK/da) alpha, the cost's derivative by a setting a is
tr(P dK/da) / 2 - alpha.v_a / (2 s^2). Its curvature is taken as the average information
v_a' P v_b / (2 s^2) of Gilmour, Thompson and Cullis (1995), which costs no more than the gradient.
"""

import numpy as np

from surrogate.voronoi.focused.evidence import Evidence
from surrogate.voronoi.focused.kernel import QUARTIC, swap


def gradient_and_curvature(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """By the entries of `Choice.vector`: (R, P) and (R, P, P)."""
    covariance, alpha = evidence.covariance, evidence.alpha
    precision = swap(covariance.whiten) @ covariance.whiten
    parts = [_by_settings(evidence, precision), *_by_variables(evidence, precision)]
    traces = np.concatenate([trace for trace, _ in parts], axis=1)
    moves = np.concatenate([move for _, move in parts], axis=2)
    variance = evidence.variance[:, None]
    gradient = (traces - (alpha * moves).sum(axis=1) / variance) / 2

    shift = (evidence.choice.gap * np.exp(evidence.choice.vector[:, -1]))[:, None]
    move = shift / evidence.stretch  # -dw
    by_gap = -(move * (alpha[..., 0] / variance))
    by_gap[:, 1:] -= (move * evidence.from_pole / evidence.stretch)[:, 1:]
    gradient = np.column_stack([gradient, by_gap.sum(axis=1)])

    white = covariance.whiten @ np.concatenate([moves, move[..., None]], axis=2)
    direction = evidence.white / np.sqrt(variance * white.shape[1])[..., None]
    white -= direction * (swap(direction) @ white)  # the overall variance takes up this part
    white[..., : -covariance.z.shape[2] - 1] *= 0.5**0.5  # powers and the gap act like means: no half
    return gradient, swap(white) @ white / variance[..., None]


def _by_settings(evidence: Evidence, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """tr(P dK) and dK alpha for the logarithm of each of the kernel's settings."""
    covariance, alpha = evidence.covariance, evidence.alpha
    kernel, terms, n = covariance.kernel, covariance.terms, covariance.z.shape[2]
    features = kernel.axial_features(covariance.z)
    own = ((precision @ features) * features).sum(axis=1)
    moved = features * (swap(alpha) @ features)
    diagonal = np.einsum("rii->ri", precision)[..., None]

    def full(factor: np.ndarray, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        trace = factor[:, 0, 0] * np.einsum("rij,rij->r", precision, matrix)
        return trace, (factor * (matrix @ alpha))[..., 0]

    def separate(variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (diagonal * variances).sum(axis=(1, 2)), (variances * alpha)[..., 0]

    shortfall = terms.decay - 1
    traces, moves = zip(
        (own[:, :n].sum(axis=1), moved[..., :n].sum(axis=2)),
        full(kernel.curved, terms.dot**2),
        (own[:, n:].sum(axis=1), moved[..., n:].sum(axis=2)),
        full(kernel.remainder, shortfall),
        separate(kernel.far * evidence.samples.remoteness[:, None]),
        separate(kernel.noise),
        full(-kernel.remainder, terms.decay * shortfall),
        strict=True,
    )
    return np.stack(traces, axis=1), np.stack(moves, axis=2)


def _by_variables(evidence: Evidence, precision: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The same for each variable's log weight and for its power, both of which move one column of z."""
    covariance, alpha, samples = evidence.covariance, evidence.alpha, evidence.samples
    kernel, terms, z = covariance.kernel, covariance.terms, covariance.z
    by_distance = terms.decay**2 * (-2 * kernel.remainder / kernel.length)  # 2 dk/dD
    by_dot = 1 + 2 * kernel.curved * terms.dot - by_distance
    # Each term along the axes as its amplitude, its feature and that feature's derivative.
    squares = z * z
    axial = [
        (kernel.axial, squares, 2 * z),
        (kernel.steep, squares * z, 3 * squares),
        (QUARTIC * kernel.steep, squares * squares, 4 * squares * z),
    ]
    trace_by_z = (precision * by_dot) @ z + z * np.einsum("rij,rij->ri", precision, by_distance)[..., None]
    own_move = by_dot @ (z * alpha) + z * (by_distance @ alpha)
    for amplitude, feature, slope in axial:
        trace_by_z += amplitude * slope * (precision @ feature)
        own_move += slope * (amplitude * (swap(alpha) @ feature))

    def along(change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        pushed = change * alpha
        move = change * own_move + z * (by_dot @ pushed) + by_distance @ (z * pushed)
        for amplitude, feature, slope in axial:
            move += feature * (amplitude * (slope * pushed).sum(axis=1, keepdims=True))
        return 2 * (trace_by_z * change).sum(axis=1), move

    features = covariance.features
    raw = samples.powers.by_power(samples.offsets, covariance.exponents, features)
    rescaled = features * ((features * raw).mean(axis=1, keepdims=True) / covariance.mean_square)
    return [along(z / 2), along((raw - rescaled) * covariance.scale)]
