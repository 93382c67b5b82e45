"""The blend for samples that come with gradients.

Each local quadratic has its sample's exact value and gradient, in the intervening variables and the
transform (none, or a logarithm) that best predict the samples nearest the focus. Its Hessian H is
the least that explains the change of gradient y_m over the steps s_m to the nearest samples:

    minimise sum_m |H s_m - y_m|^2 / |s_m|^4 + ridge |H|^2,  H symmetric

H has a rank of at most twice the number of steps, so hundreds of variables cost little.
"""

from typing import NamedTuple

import numpy as np

from surrogate.voronoi.focused.box import Box
from surrogate.voronoi.focused.powers import Powers
from surrogate.voronoi.focused.warps import Warp, identity_and_logarithm
from surrogate.voronoi.weights import Cells

POWERS = np.array([1.0, 0.0, -1.0])
SECANTS = 6
RIDGE = 1e-3
JUDGES = 3
CURVE = 1.0
DOUBT = 100.0


class _Group(NamedTuple):
    """The quadratics of G responses that share a power: value + gradient.d + (basis d).(bend d)."""

    responses: np.ndarray
    sites: np.ndarray  # (N, n)
    value: np.ndarray  # (N, G)
    gradient: np.ndarray  # (N, G, n)
    basis: np.ndarray  # (N, M, n)
    bend: np.ndarray  # (N, G, M, n)


class SlopedBlend:
    """Responses y (N, R) and gradients (N, R, n) at distinct samples x (N, n), nearest the focus first."""

    def __init__(self, x: np.ndarray, y: np.ndarray, gradients: np.ndarray, box: Box) -> None:
        self.box = box
        self.cells = Cells(box.unit(x))
        self._powers = Powers(x[0], (box.lower > 0) & (x > 0).all(axis=0))
        self._exponents = self._powers.exponents(np.repeat(POWERS[:, None], x.shape[1], axis=1))
        self._scale = np.where(self._powers.positive, x[0], 1.0) / box.slope(x[0])
        z, by_x = self._variables(x)
        power, self.warp = self._choose(x, y, gradients)
        warped, slopes = self.warp.forward(y), gradients / self.warp.stretch(y)[..., None]
        self._groups = {
            index: _fit(np.flatnonzero(own), z[index], warped[:, own], slopes[:, own] / by_x[index, :, None])
            for index in range(len(POWERS))
            if (own := power == index).any()
        }
        self._curvature = self._typical_curvature(x, slopes)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Responses (B, R) at x (B, n)."""
        return self.warp.inverse(self._warped(x))

    def linearize(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Responses (R,) and their gradients (R, n) at one point."""
        z, by_x = self._variables(x[None])
        sites, weights, weight_slopes = self.cells.weights_and_gradients(self.box.unit(x))
        weight_slopes = weight_slopes / self.box.slope(x)
        warped, gradient = np.zeros(len(self.warp.pole)), np.zeros((len(self.warp.pole), len(x)))
        for index, group in self._groups.items():
            for site, weight, weight_slope in zip(sites, weights, weight_slopes, strict=True):
                d = z[index, 0] - group.sites[site]
                along, bent = group.basis[site] @ d, group.bend[site] @ d
                value = group.value[site] + group.gradient[site] @ d + bent @ along
                slope = group.gradient[site] + bent @ group.basis[site] + along @ group.bend[site]
                warped[group.responses] += weight * value
                gradient[group.responses] += slope * (weight * by_x[index, 0]) + np.outer(value, weight_slope)
        y = self.warp.inverse(warped)
        return y, gradient * self.warp.stretch(y)[:, None]

    def belief(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Transformed responses (B, R), and an error that grows as the squared distance to a sample."""
        squared = ((self.box.unit(x)[:, None] - self.cells.points) ** 2).sum(axis=2).min(axis=1)
        return self._warped(x), np.outer(squared, self._curvature / 4)

    def _variables(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each power, the variables (P, B, n) and their derivatives by x."""
        features = self._powers.features(self._powers.offsets(x), self._exponents)
        return features * self._scale, self._powers.by_variable(x, self._exponents, features) * self._scale

    def _warped(self, x: np.ndarray) -> np.ndarray:
        z, weights = self._variables(x)[0], self.cells.weights(self.box.unit(x))
        warped = np.zeros((len(x), len(self.warp.pole)))
        for index, group in self._groups.items():
            for site in np.flatnonzero(weights.any(axis=0)):
                rows = np.flatnonzero(weights[:, site])
                d = z[index, rows] - group.sites[site]
                curved = ((group.bend[site] @ d.T) * (group.basis[site] @ d.T)).sum(axis=1)
                value = group.value[site] + d @ group.gradient[site].T + curved.T
                warped[np.ix_(rows, group.responses)] += weights[rows, site, None] * value
        return warped

    def _choose(self, x: np.ndarray, y: np.ndarray, gradients: np.ndarray) -> tuple[np.ndarray, Warp]:
        """The power (an index) and transform whose tangent plane at the focus best predicts its neighbours.

        With one sample the power is the response's degree of homogeneity, by Euler's theorem.
        """
        warps, usable = identity_and_logarithm(y, np.abs(gradients[0] * self.box.slope(x[0])).sum(axis=1))
        responses = np.arange(y.shape[1])
        if len(x) == 1:
            degree = gradients[0] @ (x[0] * self._powers.positive) / np.where(y[0] == 0, np.inf, y[0])
            return np.abs(degree[:, None] - POWERS).argmin(axis=1), Warp(warps.pole[0], warps.width[0])
        near = slice(1, 1 + JUDGES)
        z, by_x = self._variables(x)
        lengths = ((self.cells.points[near] - self.cells.points[0]) ** 2).sum(axis=1)[:, None]
        errors = np.empty((len(usable), len(POWERS), len(responses)))
        for kind, index in np.ndindex(errors.shape[:2]):
            warp = Warp(warps.pole[kind], warps.width[kind])
            slope = gradients[0] / warp.stretch(y[0])[:, None] / by_x[index, 0]
            predicted = warp.inverse(warp.forward(y[0]) + z[index, near] @ slope.T)
            tilt = slope * by_x[index, near, None] * warp.stretch(predicted)[..., None] - gradients[near]
            tilt = ((tilt * self.box.slope(x[near])[:, None]) ** 2).sum(axis=2)
            errors[kind, index] = (((predicted - y[near]) ** 2 / lengths + tilt / 4) / lengths**2).sum(axis=0)
        best = np.where(usable[:, None], errors, np.inf).reshape(-1, len(responses)).argmin(axis=0)
        kind, power = np.divmod(best, len(POWERS))
        return power, Warp(warps.pole[kind, responses], warps.width[kind, responses])

    def _typical_curvature(self, x: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """How fast the gradients turn between the focus and the other samples, in the unit box."""
        by_unit = slopes * self.box.slope(x)[:, None]
        if len(x) == 1:
            return np.linalg.norm(by_unit[0], axis=1)
        lengths = np.linalg.norm(self.cells.points[1:] - self.cells.points[0], axis=1)
        return np.median(np.linalg.norm(by_unit[1:] - by_unit[0], axis=2) / lengths[:, None], axis=0)


def _fit(responses: np.ndarray, z: np.ndarray, value: np.ndarray, gradient: np.ndarray) -> _Group:
    count, n = z.shape
    secants = min(SECANTS, count - 1)
    rank = min(secants, n)
    basis, bend = np.zeros((count, rank, n)), np.zeros((count, len(responses), rank, n))
    for site in range(count if secants else 0):
        lengths = np.maximum(np.linalg.norm(z - z[site], axis=1), 1e-100)
        lengths[site] = np.inf
        near = np.argsort(lengths)[:secants]
        weights = lengths[near[0]] / lengths[near] ** 2
        left, sizes, basis[site] = np.linalg.svd((z[near] - z[site]) * weights[:, None], full_matrices=False)
        steps, change = (z[near] - z[site])[:, None], gradient[near] - gradient[site]
        curved = (change * steps).sum(axis=2) / 2
        unexplained = value[near] - value[site] - (gradient[site] * steps).sum(axis=2) - curved
        change *= (curved**2 / (curved**2 + DOUBT * unexplained**2 + 1e-300))[..., None]
        turned = (left * sizes * weights[:, None]).T @ change.swapaxes(0, 1)
        within = turned @ basis[site].T
        across = (turned - within @ basis[site]) / (sizes**2 + RIDGE)[:, None]
        within = (within + within.swapaxes(1, 2)) / (sizes**2 + sizes[:, None] ** 2 + RIDGE)
        bend[site] = CURVE * (within @ basis[site] / 2 + across)
    return _Group(responses, z, value, gradient, basis, bend)
