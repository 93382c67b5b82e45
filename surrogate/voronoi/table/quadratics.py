"""The local models: one quadratic about each sample, by the paper's fit or by the regularised one."""

from typing import NamedTuple, Self

import numpy as np
from scipy.spatial.distance import cdist

from surrogate.core.arrays import Array, blocks
from surrogate.gaussian_process.algebra import UnknownMean, factorise
from surrogate.gaussian_process.kernels import matern, matern_derivatives

JITTER = 1e-11  # on the kernel matrix's diagonal, so that clustered samples leave it positive definite
# Where the neighbours leave a quadratic undetermined, a slope is preferred to a curvature by this factor.
_SLOPE_PREFERENCE = 100.0
_RANK_TOLERANCE = 1e-11  # of the largest singular value: directions below it are taken as undetermined
_BLOCK_ELEMENTS = 500_000  # of the Hessians gathered at once, to bound memory
_TRUSTED_RADIUS = 0.3  # in length scales; see `_fading`


class Quadratics(NamedTuple):
    """L_k(d) = value + slope.d + d' hessian d / 2, with error variance noise + roughness |d|^3."""

    value: np.ndarray  # (C,)
    slope: np.ndarray  # (C, n)
    hessian: np.ndarray  # (C, n, n)
    noise: np.ndarray  # (C,)
    roughness: np.ndarray  # (C,)

    @classmethod
    def zeros(cls, count: int, dimension: int) -> Self:
        shapes = [(), (dimension,), (dimension, dimension), (), ()]
        return cls(*(np.zeros((count, *shape)) for shape in shapes))

    def values(self, sample: np.ndarray, offsets: np.ndarray, fade: bool) -> np.ndarray:
        """L_k(d), (P,), for P pairs of a sample k and an offset d."""
        rise, _ = self._rise(sample, offsets)
        return self.value[sample] + (rise * _fading(offsets)[0] if fade else rise)

    def slopes(self, sample: np.ndarray, offsets: np.ndarray, fade: bool) -> np.ndarray:
        """The gradient of `values`, (P, n)."""
        rise, bend = self._rise(sample, offsets)
        slopes = self.slope[sample] + bend
        if not fade:
            return slopes
        factor, rate = _fading(offsets)
        return slopes * factor[:, None] + (rise * rate)[:, None] * offsets

    def _rise(self, sample: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """L_k(d) - L_k(0), (P,), and hessian d, (P, n)."""
        bend = np.empty_like(offsets)
        for part in blocks(len(sample), _BLOCK_ELEMENTS // offsets.shape[1] ** 2):
            bend[part] = np.einsum("pij,pj->pi", self.hessian[sample[part]], offsets[part])
        return np.einsum("pi,pi->p", self.slope[sample] + bend / 2, offsets), bend


def _fading(offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The factor on L_k(d) - L_k(0), and its derivative by |d| over |d|.

    A Taylor quadratic of a kernel fit holds for a fraction of a length scale. Beyond that it is levelled
    off, or it would shoot far past the samples wherever they are sparse.
    """
    distance = np.maximum(np.sqrt(np.einsum("pi,pi->p", offsets, offsets)), _TRUSTED_RADIUS)
    beyond = distance - _TRUSTED_RADIUS
    factor = 1 / (1 + beyond**2)
    return factor, -2 * beyond * factor**2 / distance


def published_fit(offsets: np.ndarray, values: np.ndarray, degree: int) -> list[Quadratics]:
    """Minimise sum_m ((F_m - L_k(p_m)) / |p_m - p_k|)^2 with L_k(p_k) = F_k (Hirokawa and Fujita, 2006).

    `offsets` (C, M, n) and `values` (C, M, outputs) list each centre first, then its neighbours. The paper
    assumes that they determine the quadratic; where they do not, this takes the least-norm solution.
    """
    count, _, dimension = offsets.shape
    lengths = np.maximum(np.linalg.norm(offsets[:, 1:], axis=2, keepdims=True), 1e-150)
    radius = lengths.mean(axis=1, keepdims=True)
    design = offsets[:, 1:] / lengths
    i, j = np.triu_indices(dimension)
    if degree == 2:
        products = design[:, :, i] * design[:, :, j] * lengths / (radius * _SLOPE_PREFERENCE)
        design = np.concatenate([design, products], axis=2)
    solved = np.linalg.pinv(design, rcond=_RANK_TOLERANCE) @ ((values[:, 1:] - values[:, :1]) / lengths)
    fits = []
    for z, terms in zip(np.moveaxis(values, 2, 0), np.moveaxis(solved, 2, 0), strict=True):
        upper = np.zeros((count, dimension, dimension))
        if degree == 2:
            upper[:, i, j] = terms[:, dimension:] / (radius[:, 0] * _SLOPE_PREFERENCE)
        slope, hessian, noise = terms[:, :dimension], upper + upper.transpose(0, 2, 1), np.zeros(count)
        roughness = _roughness(offsets, z - z[:, :1], slope, hessian, noise)
        fits.append(Quadratics(z[:, 0], slope, hessian, noise, roughness))
    return fits


def regularised_fit(
    points: np.ndarray, z: np.ndarray, stencils: np.ndarray, nugget: float, degree: int
) -> Quadratics:
    """The Taylor quadratic, at each centre, of a kernel fit to its stencil.

    `stencils` (C, M) indexes `points` (N, n) and `z` (N,), each centre first. The fit is
    s(u) = mu + sum_m w_m k(|u - u_m|), where (K + nugget I) w + mu = z and sum w = 0. Unlike a least-squares
    quadratic it exists for any number and layout of samples, and it does not mistake cubic terms for slope.
    """
    offsets = points[stencils] - points[stencils[:, :1]]
    values = z[stencils]
    if stencils.shape[1] == len(points):
        # Every stencil is the whole table, so one system serves them all.
        w = _kernel_weights(points, z, nugget)[stencils]
    else:
        w = np.array([_kernel_weights(*own, nugget) for own in zip(offsets, values, strict=True)])
    first, second = matern_derivatives(np.sqrt(np.einsum("cmn,cmn->cm", offsets, offsets)))
    first *= w
    slope = (first[:, None, :] @ offsets)[:, 0]
    hessian = (offsets * (w * second)[:, :, None]).transpose(0, 2, 1) @ offsets
    hessian -= first.sum(axis=1)[:, None, None] * np.eye(points.shape[1])
    noise = nugget * np.abs((w * (values - values[:, :1])).sum(axis=1)) / (stencils.shape[1] - 1)
    value, hessian = values[:, 0] - nugget * w[:, 0], hessian * (degree == 2)
    roughness = _roughness(offsets, values - value[:, None], slope, hessian, noise)
    return Quadratics(value, slope, hessian, noise, roughness)


def _kernel_weights(points: np.ndarray, z: np.ndarray, nugget: float) -> np.ndarray:
    return UnknownMean(factorise(matern(cdist(points, points)), nugget, JITTER), z - z[0]).weights


def _roughness(offsets: Array, rises: Array, slope: Array, hessian: Array, noise: Array) -> Array:
    """(C,): the squared misfit at each quadratic's closest neighbours, beyond the noise, over |d|^3.

    `rises` (C, M) are the stencils' values less the quadratics' own at their centres.
    """
    closest = slice(1, 2 * offsets.shape[2] + 5)
    d = offsets[:, closest]
    misfit = rises[:, closest] - ((slope[:, None] + d @ hessian / 2) * d).sum(axis=2)
    total = (misfit**2).mean(axis=1)
    excess = np.maximum(total - noise, total / 10)
    return excess / (((d * d).sum(axis=2) ** 1.5).mean(axis=1) + 1e-100)
