"""The classical first-order approximations of structural optimisation, as regressors."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from surrogate.core.arrays import Array, Indices, Mask, blocks
from surrogate.core.base import Surrogate
from surrogate.core.training_set import TrainingSet
from surrogate.core.transforms import REACH, continued_power
from surrogate.models.slopes import estimate_slopes

SHIFT_MARGIN = 0.1  # a variable that is not positive is measured from this share of its range below its least
BLOCK_NUMBERS = 2**20  # queries x outputs x inputs evaluated together


class FirstOrderApproximation(Surrogate):
    """y(x) = y0 + sum_i c_i t_i, where t_i is x_i - x0_i (linear) or x0_i (1 - x0_i / x_i) (reciprocal).

    x0 is the sample nearest `focus`, or without a focus the sample nearest each query. The slopes c are the
    given `gradients`; those not given are fitted to nearby samples. A subclass says which terms are
    reciprocal. Fitted attributes: `centres_` (M, n), `values_` (M, outputs), `slopes_` (M, outputs, n).
    """

    def fit(
        self, X: ArrayLike, y: ArrayLike, focus: ArrayLike | None = None, gradients: ArrayLike | None = None
    ) -> Self:
        """Fit to X (N, n) and y; `gradients` is (N, outputs, n), with NaN where a derivative is unknown."""
        return self._fit_table(X, y, focus, gradients)

    def _is_quick(self) -> bool:
        return True

    def _is_reciprocal(self, slopes: Array) -> Mask:
        raise NotImplementedError

    def _fit(self, samples: TrainingSet) -> None:
        X, Y = samples.X, samples.Y
        low, span = self._box()
        unit = (X - low) / span
        tree = KDTree(unit)
        rows = np.arange(len(X))
        if samples.focus is not None:
            rows = tree.query((samples.focus[None] - low) / span)[1]
        shape = (len(rows), Y.shape[1], X.shape[1])
        slopes = np.full(shape, np.nan) if samples.gradients is None else samples.gradients[rows]
        count = min(len(X), 4 * X.shape[1] + 5)
        for k in np.flatnonzero(np.isnan(slopes).any(axis=(1, 2))):
            distances, near = (part[1:] for part in tree.query(unit[rows[k]], list(range(1, count + 1))))
            slopes[k] = self._estimate(samples, rows[k], near, distances, slopes[k])
        self._set_state({"centres": X[rows], "values": Y[rows], "slopes": slopes})

    def _estimate(
        self, samples: TrainingSet, row: int, near: Indices, distances: Array, given: Array
    ) -> Array:
        """Slopes (outputs, n) fitted in the model's own terms, so that it reproduces its own kind."""
        span = self._box()[1]
        points, centre, rises = samples.X[near], samples.X[row], samples.Y[near] - samples.Y[row]
        linear, reciprocal = (points - centre) / span, self._reciprocal_terms(points, centre)[0] / span
        slopes, used = np.nan_to_num(given) * span, None
        # Which terms are reciprocal may hang on the slopes' signs, so fit until the two agree.
        for _ in range(3):
            mask = self._is_reciprocal(slopes)
            if used is not None and (mask == used).all():
                break
            terms, used = np.where(mask[:, None, :], reciprocal, linear), mask
            slopes = estimate_slopes(terms, rises.T, distances, given * span, samples.focus is not None)
        return np.where(np.isnan(given), slopes / span, given)

    def _box(self) -> tuple[Array, Array]:
        """The lowest value of each input in use, and its range; or its size, if it has not varied."""
        low, high = self.input_ranges_[:, self.columns_]
        return low, np.where(high > low, high - low, np.where(low != 0, np.abs(low), 1.0))

    def _reciprocal_terms(self, X: Array, centres: Array) -> tuple[Array, Array]:
        """x0 (1 - x0 / x) and its derivative; near and below zero, its tangent."""
        low, span = self._box()
        origin = np.where(low > 0, 0.0, low - SHIFT_MARGIN * span)
        size = centres - origin
        value, slope = continued_power((X - origin) / size, -1.0, (low - origin) / size / REACH, 1e100)
        return size * value, slope

    def _expand(self, X: Array) -> tuple[Indices, Array, Array, Array]:
        """Each query's centre, its linear and its reciprocal terms, and the latter's derivatives."""
        low, span = self._box()
        single = len(self.centres_) == 1
        rows = np.zeros(len(X), dtype=np.intp) if single else self._tree.query((X - low) / span)[1]
        return rows, X - self.centres_[rows], *self._reciprocal_terms(X, self.centres_[rows])

    def _predict(self, X: Array) -> Array:
        values = []
        for block in blocks(len(X), BLOCK_NUMBERS // self.slopes_[0].size):
            rows, linear, reciprocal, _ = self._expand(X[block])
            slopes = self.slopes_[rows]
            terms = np.where(self._is_reciprocal(slopes), reciprocal[:, None], linear[:, None])
            values.append(self.values_[rows] + (slopes * terms).sum(axis=2))
        return np.concatenate(values)

    def _predict_gradient(self, X: Array) -> Array:
        rows, _, _, derivative = self._expand(X)
        slopes = self.slopes_[rows]
        return slopes * np.where(self._is_reciprocal(slopes), derivative[:, None], 1.0)

    def _get_state(self) -> dict[str, Any]:
        return {"centres": self.centres_, "values": self.values_, "slopes": self.slopes_}

    def _set_state(self, state: dict[str, Any]) -> None:
        low, span = self._box()
        self.centres_ = np.array(state["centres"], dtype=float)
        self.values_ = np.array(state["values"], dtype=float).reshape(len(self.centres_), self.n_outputs_)
        self.slopes_ = np.array(state["slopes"], dtype=float).reshape(*self.values_.shape, len(low))
        self._tree = KDTree((self.centres_ - low) / span)


class LinearApproximation(FirstOrderApproximation):
    """y0 + sum_i c_i (x_i - x0_i), about the sample nearest `focus`, or else nearest each query."""

    def _is_reciprocal(self, slopes: Array) -> Mask:
        return np.zeros(slopes.shape, dtype=bool)


class ReciprocalApproximation(FirstOrderApproximation):
    """y0 + sum_i c_i x0_i (1 - x0_i / x_i): exact for the stresses of a statically determinate truss.

    It expands about the sample nearest `focus`, or else nearest each query.
    """

    def _is_reciprocal(self, slopes: Array) -> Mask:
        return np.ones(slopes.shape, dtype=bool)


class ConvexApproximation(FirstOrderApproximation):
    """CONLIN: linear in the variables that raise the response, reciprocal in those that lower it.

    It is convex, and with the same slopes never below the linear or the reciprocal approximation. It
    expands about the sample nearest `focus`, or else nearest each query.
    """

    def _is_reciprocal(self, slopes: Array) -> Mask:
        return slopes < 0
