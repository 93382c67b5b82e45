"""The blend of local quadratics, each taken from one regularised fit to the samples about the focus.

The prediction is the paper's sum_k w_k(x) L_k(x), with the weights of geometry/weights.py. The paper fits
each L_k by least squares, which needs (n + 1)(n + 2) / 2 samples. Here L_k is the second-order expansion, at
sample k, of a Gaussian process with the prior of kernel.py, which needs only two.
"""

from copy import copy
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import pdist, squareform

from surrogate.core.box import Box
from surrogate.gaussian_process.algebra import variance_left
from surrogate.voronoi.focused.evidence import Choice, Evidence, Neighbourhood
from surrogate.voronoi.focused.kernel import swap
from surrogate.voronoi.geometry.weights import Cells

APART = 0.1  # of the box: a sample with a nearer neighbour is easy to predict, whatever the response does


class FocusedBlend:
    """Responses y (N, R) at distinct samples x (N, n), nearest the focus first, under a `choice`."""

    def __init__(self, x: np.ndarray, y: np.ndarray, box: Box, choice: Choice) -> None:
        self.box, self.choice, self.warp = box, choice, choice.warp
        self.cells = Cells(box.unit(x))
        self._fit = fit = Evidence(Neighbourhood(x, box), choice, np.ascontiguousarray(y.T))
        self.cost, self._powers = fit.cost, fit.samples.powers
        covariance = fit.covariance
        noise = covariance.kernel.noise[:, 0]
        self._base = fit.warped[:, :1] - (covariance.terms.total[:, :1] @ fit.alpha)[..., 0]
        self._base -= noise * fit.alpha[:, 0]
        _, gradient, hessian = covariance.kernel.expand(covariance.z, covariance.z, fit.alpha)
        value = fit.warped - noise * fit.alpha[..., 0]
        self._coefficients = _about_origin(covariance.z, value, gradient, hessian)

    def to_data(self) -> dict[str, Any]:
        return {"choice": self.choice.to_data(), "axes": None}

    def with_site(self, x: np.ndarray) -> Self:
        """A copy in which the point x (n,), though no sample, has a cell and a quadratic too."""
        covariance, blend = self._fit.covariance, copy(self)
        z = self._features(x[None]) * covariance.scale
        value, gradient, hessian = covariance.kernel.expand(z, covariance.z, self._fit.alpha)
        added = _about_origin(z, value + self._base, gradient, hessian)
        blend._coefficients = np.concatenate([self._coefficients, added])
        blend.cells = Cells(np.vstack([self.cells.points, self.box.unit(x)]))
        return blend

    def far_misses(self) -> np.ndarray:
        """(R,): the leave-one-out error at the samples that lie apart, over the spread of their values.

        Both are of the transformed responses. It is infinite with too few such samples.
        """
        gaps = squareform(pdist(self.cells.points, "chebyshev")) + np.eye(len(self.cells.points))
        if (apart := gaps.min(axis=1) > APART).sum() < 3:
            return np.full(len(self.cost), np.inf)
        residuals = self._fit.alpha[..., 0] / (self._fit.covariance.whiten**2).sum(axis=1)
        return np.sqrt((residuals[:, apart] ** 2).mean(axis=1) / (self._fit.warped.var(axis=1) + 1e-300))

    def shifted(self, by: np.ndarray) -> Self:
        """A copy whose transformed responses are higher by (R,) everywhere."""
        blend = copy(self)
        blend._coefficients, blend._base = self._coefficients.copy(), self._base + by[:, None]
        blend._coefficients[..., 0] += by
        return blend

    def _features(self, x: np.ndarray) -> np.ndarray:
        return self._powers.at(x, self._fit.covariance.exponents)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Responses (B, R) at x (B, n)."""
        n = x.shape[1]
        z = (self._features(x) * self._fit.covariance.scale).swapaxes(0, 1)
        weights = self.cells.weights(self.box.unit(x))
        mixed = (weights @ self._coefficients.reshape(weights.shape[1], -1)).reshape(len(x), z.shape[1], -1)
        bent = np.einsum("brij,brj->bri", mixed[..., n + 1 :].reshape(*z.shape, n), z)
        return self.warp.inverse(mixed[..., 0] + ((mixed[..., 1 : n + 1] + bent / 2) * z).sum(axis=2))

    def linearize(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Responses (R,) and their gradients (R, n) at one point."""
        n, covariance = len(x), self._fit.covariance
        features = self._features(x[None])
        z = (features * covariance.scale)[:, 0]
        by_x = (self._powers.by_variable(x, covariance.exponents, features) * covariance.scale)[:, 0]
        sites, weights, weight_slopes = self.cells.weights_and_gradients(self.box.unit(x))
        local, column = self._coefficients[sites], z[:, :, None]
        terms = np.empty(local.shape[1:])
        terms[:, 0], terms[:, 1 : n + 1] = 1.0, z
        terms[:, n + 1 :] = (column * (z / 2)[:, None]).reshape(len(z), -1)
        values = (local.swapaxes(0, 1) @ terms[:, :, None])[..., 0]
        mixed = (weights @ local.reshape(len(sites), -1)).reshape(terms.shape)
        gradient = (mixed[:, 1 : n + 1] + (mixed[:, n + 1 :].reshape(-1, n, n) @ column)[..., 0]) * by_x
        gradient += values @ weight_slopes / self.box.slope(x)
        return self.warp.undo(values @ weights, gradient)

    def belief(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mean and standard error (B, R) of the transformed responses, from the underlying fit."""
        covariance = self._fit.covariance
        kernel = covariance.kernel
        z = self._features(x) * covariance.scale
        cross = kernel.terms(z, covariance.z).total
        mean = self._base + (cross @ self._fit.alpha)[..., 0]
        # The variance of f(z) - f(z_0), and its covariance with the samples' differences from the focus.
        prior = kernel.diagonal(z) - 2 * cross[..., 0] + kernel.noise[:, 0]
        cross -= covariance.terms.total[:, :1]
        cross[..., 0] -= kernel.noise[:, 0]
        left = variance_left(prior, cross @ swap(covariance.whiten), axis=2)
        return mean.T, np.sqrt((left + kernel.noise[:, 0]) * self._fit.variance[:, None]).T


def _about_origin(z: np.ndarray, value: np.ndarray, gradient: np.ndarray, hessian: np.ndarray) -> np.ndarray:
    """Rows (sites, R, 1 + n + n^2) of c, b, H such that each quadratic is c + b.z + z.H.z / 2.

    About one origin, blending the quadratics is blending their coefficients: one matrix product.
    """
    bent = (hessian @ z[..., None])[..., 0]
    constant = value - ((gradient - bent / 2) * z).sum(axis=2)
    parts = [constant[..., None], gradient - bent, hessian.reshape(*value.shape, -1)]
    return np.ascontiguousarray(np.concatenate(parts, axis=2).swapaxes(0, 1))
