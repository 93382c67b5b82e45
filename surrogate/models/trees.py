"""TreesRegressor: an ensemble of regression trees, kept as plain arrays."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate.core.arrays import Array, Indices, blocks
from surrogate.core.base import Surrogate
from surrogate.core.plain_data import PlainData
from surrogate.core.training_set import TrainingSet
from surrogate.core.transforms import InterveningVariables, ResponseTransform

RANDOM_TREES = 64  # their scatter falls as the root of their number, and a saved file grows with it
BOOSTED_TREES = 150  # with LEARNING_RATE, enough steps to take up nearly all of a clean jump
LEARNING_RATE = 0.08  # smaller steps resist noise better, but need more trees
BOOSTED_SHARES = {"both": 0.5, "extra": 0.0, "boosted": 1.0}
MAX_LEAVES = 1000  # roughly, for a random tree; bounds the size of a saved model
SLOPE_STEP = 0.1  # of each input's range: wide enough to span several of the trees' steps
_QUERY_BLOCK = 2000  # bounds the memory of walking every tree at once


@dataclass(eq=False, repr=False)
class TreesRegressor(Surrogate):
    """The mean of extremely randomised trees (Geurts et al. 2006) and boosted trees (Friedman 2002).

    It suits noisy data, jumps and categories. It is piecewise constant and flat outside the samples, so
    `predict_gradient` gives the trend instead: a central difference over a tenth of each range either way.

    ensemble: "both", or "extra" or "boosted" for one kind of trees alone.
    """

    random_state: int | None = 0
    _: KW_ONLY
    ensemble: str = "both"

    def _fit(self, samples: TrainingSet) -> None:
        self._check_choice("ensemble", BOOSTED_SHARES)
        self.variables_ = InterveningVariables.from_samples(samples.X)
        seed = self.random_state
        if seed is None:  # scikit-learn would draw from NumPy's global generator
            seed = int(np.random.default_rng().integers(2**31))
        U = self.variables_.forward(samples.X)
        self.scales_ = [ResponseTransform.from_samples(y) or ResponseTransform() for y in samples.Y.T]
        self.forests_ = [
            _grow(U, scale.forward(y), samples.counts, seed, BOOSTED_SHARES[self.ensemble])
            for scale, y in zip(self.scales_, samples.Y.T, strict=True)
        ]

    def _predict(self, X: Array) -> Array:
        # The trees were split on single-precision values, so their thresholds are compared with the same.
        U = np.clip(self.variables_.forward(X), -1, 2).astype(np.float32)
        pairs = zip(self.scales_, self.forests_, strict=True)
        return np.column_stack([scale.inverse(forest.predict(U)) for scale, forest in pairs])

    def _predict_gradient(self, X: Array) -> Array:
        steps = np.diag(SLOPE_STEP * (self.variables_.high - self.variables_.low))
        slopes = [(self._predict(X + step) - self._predict(X - step)) / (2 * step.sum()) for step in steps]
        return np.stack(slopes, axis=-1)

    def _get_state(self) -> dict[str, Any]:
        return {"variables": self.variables_, "scales": self.scales_, "forests": self.forests_}

    def _set_state(self, state: dict[str, Any]) -> None:
        self.variables_ = InterveningVariables.from_data(state["variables"])
        self.scales_ = [ResponseTransform.from_data(scale) for scale in state["scales"]]
        self.forests_ = [_Forest.from_data(forest) for forest in state["forests"]]
        if any(forest.column.max() >= len(self.columns_) for forest in self.forests_):
            raise ValueError("its trees split on an input that it does not have")


@dataclass(frozen=True, eq=False)
class _Forest(PlainData):
    """A sum of trees, whose nodes lie in depth-first order: a node's left child is the next node."""

    offset: float
    roots: Indices
    column: Indices  # -1 at a leaf
    right: Indices  # the distance to the right child
    value: Array  # a leaf's share of the sum, or the threshold of a split

    def predict(self, U: NDArray[np.float32]) -> Array:
        """Walk every tree for a block of queries at once, a level at a time."""
        total = np.empty(len(U))
        for rows in blocks(len(U), _QUERY_BLOCK):
            block = U[rows]
            nodes = np.tile(self.roots, len(block))
            walking = np.arange(len(nodes))
            while (walking := walking[self.column[nodes[walking]] >= 0]).size:
                at = nodes[walking]
                left = block[walking // len(self.roots), self.column[at]] <= self.value[at]
                nodes[walking] += np.where(left, 1, self.right[at])
            total[rows] = self.value[nodes].reshape(len(block), -1).sum(axis=1)
        return self.offset + total

    def __post_init__(self) -> None:
        column, right, value = self.column, self.right, self.value
        splits = np.flatnonzero(column >= 0)
        # Every step must go forwards and stay inside, or a damaged file could make a walk endless.
        if not (
            column.shape == right.shape == value.shape == (len(value),)
            and (right[splits] > 0).all()
            and (splits + right[splits] < len(value)).all()
        ):
            raise ValueError("its trees are not well formed")


def _grow(U: Array, z: Array, weights: Indices, seed: int, boosted_share: float) -> _Forest:
    """Let scikit-learn grow the trees, and copy their nodes, so that saving them needs no pickle."""
    from sklearn.ensemble import ExtraTreesRegressor, GradientBoostingRegressor

    leaf = int(np.ceil(len(U) / MAX_LEAVES))
    randomised = ExtraTreesRegressor(RANDOM_TREES, min_samples_leaf=leaf, random_state=seed)
    boosted = GradientBoostingRegressor(
        n_estimators=BOOSTED_TREES,
        learning_rate=LEARNING_RATE,
        max_depth=max(3, int(np.log2(len(U))) - 4),
        subsample=min(0.7, 3 * MAX_LEAVES / len(U)),
        random_state=seed,
    )
    trees = []
    if boosted_share < 1:
        grown = randomised.fit(U, z, weights).estimators_
        trees += [(tree.tree_, (1 - boosted_share) / RANDOM_TREES) for tree in grown]
    if boosted_share > 0:
        grown = boosted.fit(U, z, weights).estimators_[:, 0]
        trees += [(tree.tree_, boosted_share * LEARNING_RATE) for tree in grown]
    offset = boosted_share * float(np.average(z, weights=weights))
    roots = np.cumsum([0] + [tree.node_count for tree, _ in trees[:-1]])
    column = np.concatenate([np.maximum(tree.feature, -1) for tree, _ in trees])
    right = np.concatenate([np.maximum(t.children_right - np.arange(t.node_count), 0) for t, _ in trees])
    values = [np.where(t.feature < 0, share * t.value[:, 0, 0], t.threshold) for t, share in trees]
    return _Forest(offset, roots, column, right, np.concatenate(values))
