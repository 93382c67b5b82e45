"""Curves and fields: many outputs, modelled through their principal components."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.linalg import svd
from scipy.spatial.distance import cdist
from sklearn.base import clone

from surrogate.core.arrays import Array, Mask, to_unit
from surrogate.core.catalogue import make_model
from surrogate.core.plain_data import PlainData
from surrogate.core.training_set import TrainingSet, subsample

MANY_OUTPUTS = 100  # more are always reduced, since a model for each would take minutes
SEVERAL_OUTPUTS, SMALL_REMAINDER = 30, 0.01  # more are reduced if the leading components leave only this
LEADING = 8  # at most so many components get the model that was asked for,
LEAST_LEADING = 3e-3  # and only those of this size beside the first
MOST_COMPONENTS = 100  # bounds the time of a fit and the size of its file; the rest counts as error
NEGLIGIBLE = 1e-7  # of the first component: smaller ones are the rounding of printed results
LEAST_WEIGHT = 0.02  # of a small output beside the largest: it may be another quantity, in other units
ROUND_OFF_SIZE = 1e-5  # of the largest output's spread: single precision, or a solver's tolerance
SIGNAL_ROWS, SIGNAL_ERROR = 400, 0.8  # rows that tell signal from round-off, and the most NRMSE of a signal
LARGEST_OFFSET = 100.0  # of a component's spread: from farther off, a logarithm is as good as linear


@dataclass(frozen=True, eq=False)
class Basis(PlainData):
    """y = origin + scores @ shapes, with `shapes` (components, outputs), but for `remainder` (outputs,)."""

    origin: Array
    shapes: Array
    remainder: Array  # the RMSE of what the components leave out

    def __post_init__(self) -> None:
        if self.shapes.ndim != 2 or not self.origin.shape == self.remainder.shape == self.shapes.shape[1:]:
            raise ValueError("its components do not match its outputs")


def principal_components(X: Array, Y: Array) -> tuple[Basis, Array] | None:
    """The basis and the scores (N, components) of Y (N, outputs); None if each output should have a model.

    The outputs keep their relative sizes, as the nodes of one field should. But none counts for less than
    LEAST_WEIGHT of the largest, unless it holds only round-off, which is predicted by its mean. Scores are
    measured from y = 0 where that is near: a fixed shape times a power law then has a power law for a score.
    """
    if Y.shape[1] <= SEVERAL_OUTPUTS or not np.ptp(Y, axis=0).any():
        return None
    sizes = np.maximum(np.abs(Y).max(axis=0), 1e-300)
    means, stds = Y.mean(axis=0), sizes * np.std(Y / sizes, axis=0) * (np.ptp(Y, axis=0) > 0)
    units = np.minimum(stds.max(), stds / LEAST_WEIGHT)
    small = (stds > 0) & (stds < ROUND_OFF_SIZE * np.maximum(stds.max(), 1e-5 * sizes))
    units[small] *= _follow_inputs(X, (Y - means)[:, small] / stds[small])
    if not units.any():
        return None
    scales = np.where(units > 0, units, np.inf)
    standard = (Y - means) / scales
    left, singular, right = svd(standard, full_matrices=False, lapack_driver="gesvd")
    if Y.shape[1] <= MANY_OUTPUTS and not _is_compact((Y - means)[:, units > 0] / stds[units > 0]):
        return None
    count = min(int((singular > NEGLIGIBLE * singular[0]).sum()), MOST_COMPONENTS)
    scores, right = left[:, :count] * singular[:count], right[:count]
    remainder = np.where(units > 0, units * np.std(standard - scores @ right, axis=0), stds)
    offsets = right @ (means / scales)
    offsets[np.abs(offsets) > LARGEST_OFFSET * scores.std(axis=0)] = 0
    return Basis(means - offsets @ right * units, right * units, remainder), scores + offsets


def _is_compact(standardised: Array) -> bool:
    singular = svd(standardised, compute_uv=False, lapack_driver="gesvd")
    return bool(np.linalg.norm(singular[LEADING:]) <= SMALL_REMAINDER * np.linalg.norm(singular))


def _follow_inputs(X: Array, Z: Array) -> Mask:
    """Which of the standardised outputs Z (N, outputs) the inputs predict at all, as round-off they do not.

    The test is the leave-one-out error of an interpolant of distances, by Rippa's formula. Where inert
    inputs blur that, a plane's may still pass.
    """
    if not Z.size:
        return np.empty(0, dtype=bool)
    rows = slice(None, None, 1 + len(X) // SIGNAL_ROWS)
    U, Z = to_unit(X)[rows], Z[rows]
    terms = np.column_stack([np.ones(len(U)), U])
    inverse = np.linalg.pinv(cdist(U, U), hermitian=True), np.eye(len(U)) - terms @ np.linalg.pinv(terms)
    with np.errstate(all="ignore"):
        return np.any([np.std(P @ Z / P.diagonal()[:, None], axis=0) < SIGNAL_ERROR for P in inverse], axis=0)


@dataclass(frozen=True, eq=False)
class ComponentModel:
    """`leading` predicts the first scores, and `minor`, a quick RBF or None, the rest.

    Its methods are those that a subclass of `Surrogate` has, and take and give the same arrays.
    """

    basis: Basis
    leading: Any
    minor: Any
    minor_errors: Array  # (minor components,): their leave-one-out RMSE

    @classmethod
    def fit(
        cls, model: Any, samples: TrainingSet, basis: Basis, scores: Array, quick: bool
    ) -> tuple[Self, Array]:
        """Fit a clone of `model` to the leading components, or to every one if it is `quick`.

        Also returns the scores (N, components): the leading ones as they are, and the minor ones as held out.
        """
        sizes = scores.std(axis=0)
        count = len(sizes) if quick else min(int((sizes >= LEAST_LEADING * sizes[0]).sum()), LEADING)
        leading = clone(model)
        leading._reducible = False
        names = [f"component {k + 1}" for k in range(count)]
        inputs = np.take(model._input_names(), model.columns_).tolist()
        leading._fit_part(samples.X, scores[:, :count], inputs, names)._without_survey()
        if count == len(sizes):
            return cls(basis, leading, None, np.empty(0)), scores
        rest = scores[:, count:]
        # These scores are nearly noise, so a change of variable would be chosen by luck, and overshoot.
        minor = make_model("rbf").set_params(variables="linear", response_transform="none")
        minor.fit(samples.X, rest)._without_survey()
        held_out, used = minor.predict(samples.X), subsample(samples, len(minor.loo_residuals_))
        held_out[used] = rest[used] - minor.loo_residuals_
        errors = np.sqrt(np.mean((held_out - rest) ** 2, axis=0))
        return cls(basis, leading, minor, errors), np.hstack([scores[:, :count], held_out])

    def outputs(self, *scores: Array) -> Array:
        """The outputs (Q, outputs) for the leading and the minor `scores`."""
        return self.basis.origin + np.hstack(scores) @ self.basis.shapes

    def note(self) -> str:
        (count, outputs), first = self.basis.shapes.shape, self.leading.n_outputs_
        rest = f", the {count - first} smallest by radial basis functions" if first < count else ""
        return f"Modelled {outputs:,} outputs through {count} principal component{'s' * (count > 1)}{rest}."

    def _parts(self) -> list[Any]:
        return [self.leading] if self.minor is None else [self.leading, self.minor]

    def _predict(self, X: Array) -> Array:
        return self.outputs(*(model.predict(X) for model in self._parts()))

    def _predict_gradient(self, X: Array) -> Array:
        slopes = [model.predict_gradient(X) for model in self._parts()]
        return self.basis.shapes.T @ np.concatenate(slopes, axis=1)

    def _predict_with_std(self, X: Array) -> tuple[Array, Array]:
        """The components' errors are taken to be independent."""
        leading_stds = self.leading.predict(X, return_std=True)[1]
        stds = np.hstack([leading_stds, np.tile(self.minor_errors, (len(X), 1))])
        sizes = np.maximum(np.abs(self.basis.shapes).max(axis=0), 1e-300)  # squares of raw units may overflow
        spread = sizes * np.sqrt(stds**2 @ (self.basis.shapes / sizes) ** 2)
        return self._predict(X), np.hypot(spread, self.basis.remainder)
