"""Each stage's responses, modelled in its own inputs or the variables behind them, from its real runs."""

from collections.abc import Collection, Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from optimizers.modelling.space import DesignSpace
from optimizers.posterior.base import Joined, Posterior
from optimizers.posterior.blend import Blend
from optimizers.posterior.composed import Composed
from optimizers.posterior.restricted import Constant, Restricted
from optimizers.record.analysis import ASSUMED, Analysis
from optimizers.record.record import Record
from problems.arrays import Array
from problems.formulation import Formulation
from surrogate.core.box import Box
from surrogate.voronoi.focused.hyperparameters import PRIOR, Prior
from surrogate.voronoi.focused.model import FocusedModel, Table

FLOOR = 0.1  # of a positive feed's least value: a model in its logarithm runs wild as it nears 0


def columns_of(formulation: Formulation, responses: Collection[str]) -> Array:
    """Where those of the responses that the problem uses lie in y."""
    places = (place for name, place in formulation.columns.items() if name in responses)
    return np.array([k for place in places for k in range(place.start, place.stop)], int)


def fed_sizes(record: Record, space: DesignSpace, stage: str) -> dict[str, int]:
    """The lengths of the outputs that a stage is fed, if it is modelled in them; or else nothing.

    It is if they make its inputs fewer, and nothing else reaches it: no file, and no level's correction.
    """
    link, lengths = space.problem.stages[stage], record.observations.lengths
    if link.given.takes or record.is_corrected or not lengths.keys() >= link.fed.keys():
        return {}
    sizes = {name: lengths[name] for name in link.fed}
    is_fewer = len(space.inputs_of(link.variables)) + sum(sizes.values()) < len(
        space.inputs_of(link.depends_on)
    )
    return sizes if is_fewer else {}


def count_inputs(record: Record, space: DesignSpace, stage: str) -> int:
    """Those of the stage's model."""
    link, fed = space.problem.stages[stage], sum(fed_sizes(record, space, stage).values())
    return len(space.inputs_of(link.variables if fed else link.depends_on)) + fed


class Own(NamedTuple):
    """A stage's inputs `z` (N, k): the model's inputs `used`, and then the outputs of any `feed`."""

    used: Array
    z: Array
    focus: Array
    box: Box
    feed: Posterior | None = None


class StageModels:
    """Blends about the inputs `focus`, from some `analyses` of a record, which have these `inputs` (N, n).

    Each is fitted to the rows `near`. A stage that some of those lack reaches farther, among the `others`.
    """

    def __init__(
        self,
        record: Record,
        space: DesignSpace,
        analyses: Sequence[Analysis],
        inputs: Array,
        focus: Array,
        near: Array,
        others: Array,
        prior: Prior = PRIOR,
    ) -> None:
        self._record, self._space, self._analyses, self._inputs = record, space, analyses, inputs
        self._focus, self._near, self._others, self._prior = focus, near, others, prior
        self._owns: dict[str, Own] = {}

    def fit(
        self, stage: str, y: Array, real: Array, limits: Array | None = None, urgency: Array | None = None
    ) -> Posterior:
        """Of y (N, R), whose rows that are marked `real` (N,) come from runs of the stage."""
        own = self._own(stage, real)
        blend = self._blend(own, y, real, limits, urgency)
        if isinstance(blend, Constant):
            return blend
        if own.feed:
            least = own.box.lower[len(own.used) :]
            return Composed(blend, own.used, own.feed, np.where(least > 0, FLOOR * least, -np.inf))
        return blend if len(own.used) == len(self._focus) else Restricted(blend, own.used)

    def predict(self, stage: str, y: Array, real: Array) -> Array:
        """y at every row, from the real values of what the stage is fed wherever there are any."""
        model = self.fit(stage, y, real)
        if not isinstance(model, Composed):
            return model.mean(self._inputs)
        z = self._own(stage, real).z
        return model.inner.mean(np.where(np.isnan(z), model.own_inputs(self._inputs), z))

    def _blend(
        self, own: Own, y: Array, real: Array, limits: Array | None, urgency: Array | None
    ) -> Posterior:
        points, focus = own.box.unit(own.z), own.box.unit(own.focus)
        near, others = (some[real[some]] for some in (self._near, self._others))
        farther = others if len(near) < len(self._near) else near
        rows = _with_nearest(points - focus, near, farther) if len(others) else self._near
        if not (own.z[rows] != own.z[rows[0]]).any():
            return Constant(y[rows[0]])
        rows = rows[np.sort(np.unique(own.z[rows], axis=0, return_index=True)[1])]
        nearest = int(np.linalg.norm(points[rows] - focus, axis=1).argmin())
        table = Table(own.z[rows], y[rows])
        return Blend(FocusedModel.fit(table, own.box, nearest, limits, urgency, self._prior))

    def _own(self, stage: str, real: Array) -> Own:
        if stage not in self._owns:
            used = self._space.inputs_of(self._space.problem.stages[stage].depends_on)
            behind = Own(used, self._inputs[:, used], self._focus[used], self._space.input_box.part(used))
            self._owns[stage] = self._fed(stage, real) or behind
        return self._owns[stage]

    def _fed(self, stage: str, real: Array) -> Own | None:
        """None unless each of its runs has the values that it was fed, as one that was told may not."""
        link, sizes = self._space.problem.stages[stage], fed_sizes(self._record, self._space, stage)
        if not sizes or not real[self._others].any():
            return None
        values = {
            other: np.hstack([self._real(other, n, sizes[n]) for n in sizes if link.fed[n] == other])
            for other in dict.fromkeys(link.fed.values())
        }
        fed = np.hstack(list(values.values()))
        if not np.isfinite(fed[real]).all():
            return None
        places = np.split(np.arange(fed.shape[1]), np.cumsum([y.shape[1] for y in values.values()])[:-1])
        models = (self.fit(other, y, np.isfinite(y).all(axis=1)) for other, y in values.items())
        feed = Joined(list(zip(places, models, strict=True)))
        used, seen = self._space.inputs_of(link.variables), fed[np.union1d(self._near, self._others)]
        least, most = np.nanmin(seen, axis=0), np.nanmax(seen, axis=0)
        box = _side_by_side(self._space.input_box.part(used), Box.spanning(least, most))
        focus = np.r_[self._focus[used], np.clip(feed.mean(self._focus[None])[0], least, most)]
        return Own(used, np.hstack([self._inputs[:, used], fed]), focus, box, feed)

    def _real(self, stage: str, name: str, size: int) -> Array:
        """One of the stage's responses (N, size), with NaN where it was not run."""
        values = np.full((len(self._analyses), size), np.nan)
        for row, analysis in enumerate(self._analyses):
            value = analysis.responses.get(name, ())
            if np.size(value) == size and stage not in analysis.notes.get(ASSUMED, ()):
                values[row] = value
        return values


def _with_nearest(offsets: Array, near: Array, others: Array) -> Array:
    """The rows `near`, with the nearest `others` that they lack for a quadratic without cross terms.

    That takes 2 k + 1 rows for k inputs. `offsets` (N, k) are from the focus.
    """
    distances = np.abs(offsets).max(axis=1, initial=0.0)
    rows = np.union1d(near, others)
    apart = np.sort(distances[rows[np.unique(offsets[rows], axis=0, return_index=True)[1]]])
    enough = apart[min(2 * offsets.shape[1] + 1, len(apart) - 1)]
    return np.union1d(near, others[distances[others] <= enough])


def _side_by_side(first: Box, second: Box) -> Box:
    lower, upper, logarithmic, shift = map(
        np.hstack, zip(astuple(first)[:4], astuple(second)[:4], strict=True)
    )
    knee = None if first.knee is None else np.r_[first.knee, 0 * second.lower]
    return Box(lower, upper, logarithmic, shift, knee)
