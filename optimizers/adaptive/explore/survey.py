"""The models of all responses at one moment, and their errors over the part of the region that works."""

from collections.abc import Mapping, Sequence

import numpy as np

from optimizers.modelling.space import DesignSpace
from optimizers.modelling.whole_box.spread import encoded, input_box
from optimizers.posterior.whole_box import Cells, OverBox, are_few
from optimizers.record.observations import varies
from problems.arrays import Array
from surrogate.core.training_set import merge_repeats
from surrogate.gaussian_process.boundary import FailureBoundary

COMPONENTS = 4  # models for an array: a curve's leading shapes hold nearly all of its variance
MOST_MODELS = 24  # beyond this, the responses are pooled into one array of twice as many components
POOLED = "all responses together"
UNSEEN = 0.2  # of the standard deviation: a smooth response's values lie nearer to its first samples'
CAUTION = 0.3  # a candidate keeps this much further from the failures than the boundary does


class Survey:
    """Of `responses` (N, entries) at the points u (N, n), given the points that `failed`.

    Attributes
    ----------
    errors : for each response that varies, its model's RMSE over its standard deviation, at the probes.
    covered : the share of the probes at which analyses are expected to succeed. Only those count.
    few : whether the samples are too few for the errors to be believed.
    """

    def __init__(
        self, space: DesignSpace, u: Array, responses: Mapping[str, Array], failed: Array, probes: Array
    ) -> None:
        self._space = space
        self._boundary = FailureBoundary(u, failed, u.mean(axis=0)) if len(failed) else None
        working = self.working(probes, 0.0)
        self.covered = len(working) / len(probes)
        self._probes = self._inputs(working if len(working) else u)
        self._components = _components({n: values for n, values in responses.items() if varies(values)})
        self.errors: dict[str, float] = {}
        self.few = are_few(len(u), space.unknowns)
        self._posteriors: dict[str, tuple[Sequence[OverBox], float]] = {}  # with the response's variance
        box = input_box(space.variables)
        for name, components in self._components.items():
            samples = merge_repeats(self._inputs(u), components.split(responses)[0])[0]
            cells = Cells(samples.X, self._probes, box)
            fits = [OverBox(cells, y) for y in samples.Y.T]
            variance = sum(fit.variance for fit in fits)
            self.errors[name] = float(np.sqrt(sum(fit.error**2 for fit in fits) / variance))
            self._posteriors[name] = fits, variance

    def working(self, points: Array, caution: float = CAUTION) -> Array:
        """Those at which the analysis should succeed."""
        return points if self._boundary is None else points[self._boundary(points) < -caution]

    def misses(self, u: Array, responses: Mapping[str, Array]) -> dict[str, float]:
        """The squared error of each forecast over its response's variance, for one analysis at u (1, n)."""
        found = {}
        for name, (fits, variance) in self._posteriors.items():
            scores, unmodelled = self._components[name].split(responses)
            forecast = np.hstack([fit.mean(self._inputs(u)) for fit in fits])
            found[name] = float((((scores - forecast) ** 2).sum() + (unmodelled**2).sum()) / variance)
        return found

    def doubts(self, points: Array) -> Array:
        """(P,): the sum of the squared errors that the models expect, each over its response's variance."""
        X = self._inputs(points)
        return sum((fit.std(X)[:, 0] ** 2 / variance for fit, variance in self._fits()), np.zeros(len(X)))

    def most_novel(self, points: Array) -> Array:
        """Of the points, one for each model that owes much of its variance to values unlike any analysed."""
        X = self._inputs(points)
        rows = [
            fit.novelty(X).argmax()
            for fit, variance in self._fits()
            if len(X) and np.mean(fit.novelty(self._probes) ** 2) > UNSEEN**2 * variance
        ]
        return points[np.unique(np.array(rows, int))]

    def ranked(self, candidates: Array, pending: Array) -> Array:
        """Those that should succeed, by how much they would lower the sum of the squared `errors`."""
        if not len(candidates := self.working(candidates)) or not self._posteriors:
            return candidates[:0]
        points = self._probes, self._inputs(candidates), self._inputs(pending)
        total = sum(fit.variance_removed(*points) / variance for fit, variance in self._fits())
        return candidates[np.argsort(-np.nan_to_num(total), kind="stable")]

    def _fits(self) -> list[tuple[OverBox, float]]:
        return [(fit, variance) for fits, variance in self._posteriors.values() for fit in fits]

    def _inputs(self, u: Array) -> Array:
        """Old samples may lie outside today's bounds, so this does not clip as `DesignSpace.codes` does."""
        codes = self._space.box.raw(u)
        return encoded(self._space.variables, np.where(self._space.named, codes.round(), codes))


class Components:
    """The leading principal components of some responses, each times its `weight`.

    The last is the sum of all the others, which keeps their variance. A short array is left as it is.
    """

    def __init__(self, responses: Mapping[str, Array], weights: Mapping[str, float], most: int) -> None:
        self._weights, self._most = weights, most
        values = self._joined(responses)
        if values.shape[1] <= most:
            varying = np.array([varies(column) for column in values.T])
            self._middle, self._axes = values[0] * ~varying, np.eye(len(varying))[varying]
        else:
            self._middle = values.mean(axis=0)
            _, sizes, axes = np.linalg.svd(values - self._middle, full_matrices=False)
            self._axes = axes[sizes > 1e-9 * sizes[0]]

    def split(self, responses: Mapping[str, Array]) -> tuple[Array, Array]:
        """The components (N, k), and what is left (N, entries) of a shape that none of them has."""
        centred, last = self._joined(responses) - self._middle, self._most - 1
        scores = centred @ self._axes.T
        left = centred - scores @ self._axes
        if scores.shape[1] > self._most:
            scores = np.c_[scores[:, :last], scores[:, last:].sum(axis=1)]
        return scores, left

    def _joined(self, responses: Mapping[str, Array]) -> Array:
        return np.hstack([weight * responses[name] for name, weight in self._weights.items()])


def _components(responses: dict[str, Array]) -> dict[str, Components]:
    if sum(min(values.shape[1], COMPONENTS) for values in responses.values()) <= MOST_MODELS:
        return {name: Components(responses, {name: 1.0}, COMPONENTS) for name in responses}
    alike = {name: values.var(axis=0).sum() ** -0.5 for name, values in responses.items()}
    return {POOLED: Components(responses, alike, 2 * COMPONENTS)}
