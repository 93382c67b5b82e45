"""The least curvature of a Hessian H that is known only by its products with vectors, by Lanczos's method.

k products give an orthonormal basis V (k, d), and T = V H V' with eigenvalues theta, the Ritz values. The
least of them falls quickly toward H's least. If H has an eigenvalue near or below 0 that they do not show,
then the first vector's component along it is at most

    prod beta_j / theta_j

with beta_j the length of what is new in product j. That is the residual of conjugate gradients. A random
vector's component is about 1 / sqrt(d), so a much smaller bound rules such an eigenvalue out.
"""

import numpy as np

from problems.arrays import Array

LEVEL = 1e-4  # of the largest Ritz value: products from differences cannot tell the sign of a smaller one
LEAST = 1e-8  # likewise: a floor that only keeps the Hessian invertible


class Lanczos:
    """`add` the product of H with the vector `next`, which begins as `start` (d,), and repeat."""

    def __init__(self, start: Array) -> None:
        self.next = start / np.linalg.norm(start)
        self._basis, self._products = np.empty((0, len(start))), np.empty((0, len(start)))
        self._betas: list[float] = []
        self.least: list[float] = []  # the least Ritz value after each product

    def add(self, product: Array) -> None:
        self._basis = basis = np.vstack([self._basis, self.next])
        self._products = np.vstack([self._products, product])
        for _ in range(2):  # once leaves rounding errors, which would grow
            product = product - basis.T @ (basis @ product)
        self._betas.append(float(np.linalg.norm(product)) if len(basis) < len(product) else 0.0)
        self.next = product / (self._betas[-1] or 1.0)
        self._projected = basis @ self._products.T
        self.values, self._vectors = np.linalg.eigh(self._projected + self._projected.T)
        self.values /= 2
        self.size = max(float(np.abs(self.values).max()), 1e-150)
        self.least.append(float(self.values[0]))

    @property
    def direction(self) -> Array:
        """That of the least curvature so far, of length 1."""
        return self._vectors[:, 0] @ self._basis

    @property
    def is_indefinite(self) -> bool:
        return self.least[-1] < -LEVEL * self.size

    def hidden(self, slight: float) -> float:
        """The bound above, over a random vector's usual component.

        Curvatures below the share `slight` of the largest need not be told apart, once one has been found.
        """
        if not self._betas[-1]:
            return 0.0
        logarithm = np.log(self._betas).sum() - np.log(np.maximum(self._positive, slight * self.size)).sum()
        return float(np.exp(min(logarithm, 0.0)) * len(self.next) ** 0.5)

    @property
    def asymmetry(self) -> float:
        """That of T over its size, which shows how wrong the products are."""
        return float(np.abs(self._projected - self._projected.T).max()) / self.size

    def hessian(self) -> Array:
        """A positive definite H (d, d) that has these products: the block BFGS update of a multiple of I."""
        ritz = self._vectors.T @ self._basis
        images = self._positive[:, None] * ritz + np.outer(self._vectors[-1], self._betas[-1] * self.next)
        unseen = np.eye(len(self.next)) - self._basis.T @ self._basis
        return images.T @ (images / self._positive[:, None]) + self._positive.mean() * unseen

    @property
    def _positive(self) -> Array:
        return np.maximum(np.abs(self.values), LEAST * self.size)
