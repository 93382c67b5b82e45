"""The models of all responses at one moment, and their errors over the part of the region that works."""

from collections.abc import Mapping

import numpy as np

from optimizers.modelling.space import DesignSpace
from optimizers.modelling.whole_box.spread import encoded, input_box
from optimizers.posterior.base import Posterior
from optimizers.posterior.whole_box import Cells, OverBox, are_few
from optimizers.record.observations import varies
from problems.arrays import Array
from surrogate.core.training_set import merge_repeats
from surrogate.gaussian_process.boundary import FailureBoundary

COMPONENTS = 4  # models for an array: a curve's leading shapes hold nearly all of its variance
MOST_MODELS = 24  # beyond this, the responses are pooled into one array of twice as many components
POOLED = "all responses together"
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
        working = probes if self._boundary is None else probes[self._boundary(probes) < 0]
        self.covered = len(working) / len(probes)
        self._probes = self._inputs(working if len(working) else u)
        groups = _components({name: values for name, values in responses.items() if varies(values)})
        self.errors: dict[str, float] = {}
        self.few = are_few(len(u), space.unknowns)
        self._posteriors: list[tuple[Posterior, float]] = []  # each with its response's variance
        box = input_box(space.variables)
        for name, values in groups.items():
            samples = merge_repeats(self._inputs(u), values)[0]
            cells = Cells(samples.X, self._probes, box)
            variance, fits = cells.variance(samples.Y), [OverBox(cells, y) for y in samples.Y.T]
            self.errors[name] = float(np.sqrt(sum(fit.error**2 for fit in fits) / variance))
            self._posteriors += [(fit, variance) for fit in fits]

    def ranked(self, candidates: Array, pending: Array) -> Array:
        """Those that should succeed, by how much they would lower the sum of the squared `errors`."""
        if self._boundary is not None:
            candidates = candidates[self._boundary(candidates) < -CAUTION]
        if not len(candidates) or not self._posteriors:
            return candidates[:0]
        points = self._probes, self._inputs(candidates), self._inputs(pending)
        total = sum(
            posterior.variance_removed(*points) / variance for posterior, variance in self._posteriors
        )
        return candidates[np.argsort(-np.nan_to_num(total), kind="stable")]

    def _inputs(self, u: Array) -> Array:
        """Old samples may lie outside today's bounds, so this does not clip as `DesignSpace.codes` does."""
        codes = self._space.box.raw(u)
        return encoded(self._space.variables, np.where(self._space.named, codes.round(), codes))


def _components(responses: dict[str, Array]) -> dict[str, Array]:
    if sum(min(values.shape[1], COMPONENTS) for values in responses.values()) <= MOST_MODELS:
        return {name: _principal(values, COMPONENTS) for name, values in responses.items()}
    alike = [values / np.sqrt(values.var(axis=0).sum()) for values in responses.values()]
    return {POOLED: _principal(np.hstack(alike), 2 * COMPONENTS)}


def _principal(values: Array, most: int) -> Array:
    """The leading principal components, and as the last the sum of the others, which keeps their variance."""
    if values.shape[1] <= most:
        return values[:, [varies(column) for column in values.T]]
    left, sizes, _ = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    scores = (left * sizes)[:, sizes > 1e-9 * sizes[0]]
    return (
        scores if scores.shape[1] <= most else np.c_[scores[:, : most - 1], scores[:, most - 1 :].sum(axis=1)]
    )
