"""One statistic at one design: its value on the models, and its values on other models that fit as well."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri, stdtrit

from optimizers.estimation.clouds import FARTHEST, REPLICATES, Cloud, about, bulk, design_points
from optimizers.estimation.estimated import EstimatedProblem
from optimizers.estimation.reduction import reduce
from optimizers.posterior.base import Posterior
from optimizers.posterior.failing import FAILING, FAILURE_MARGIN
from problems.arrays import Array
from problems.expressions import Expression
from problems.expressions.statistics import Statistic
from surrogate.gaussian_process.algebra import ANCHORS, correlated_normals

COMMON = 0.05  # a quantile with this much beyond it needs no importance sampling
CAUTION = 2.0  # standard errors by which the model may be wrong, where rare events are sought
SKEW = 1.3  # on the sampling error, since weighted replicates are not normal
UNTESTED_BULK = 1.5  # on a moment's error: analyses crowd in the tails, so that is where the model is tested
# A tail is long if the rarest 1 % of the parts make 40 % of the figure. Of a normal variance they make 8 %.
RARE_PARTS, LONG_TAIL, PILOT = 0.01, 0.4, 512
UNSEEN_DOUBT = 0.25  # the standard error of what a long tail adds beyond every analysis, as a share of that
LEAST_DOUBT = 0.01  # of a long tail's standard deviation, for what lies beyond the cloud too
MOST_NUMBERS = 2_000_000  # in memory at once


@dataclass(frozen=True)
class Effort:
    """The points behind a value and behind each draw, the draws, and whether they hold the sampling error."""

    points: int
    drawn_points: int
    draws: int
    sampling: bool = True


# Choosing an analysis needs only the rough size of each error, and is done most often. A report is made once.
STEERING = Effort(2**11, 2**11, 80, sampling=False)
SEARCHING, REPORTING = Effort(2**13, 2**11, 120), Effort(2**16, 2**12, 240)


class Figure:
    """A statistic at the nominal design x. Arrays have one column for each entry of its formula."""

    def __init__(self, beliefs: EstimatedProblem, x: Array, statistic: Statistic, effort: Effort) -> None:
        self.beliefs, self.x, self.statistic, self.effort = beliefs, x, statistic, effort
        self.formula, self._inputs = statistic.formula, beliefs.inputs
        self._may_fail = beliefs.has_failures and FAILING not in self.formula.names

    @cached_property
    def centres(self) -> Array | None:
        """The design points of the rare side of the statistic, if it has one; or the heart of a long tail."""
        statistic, dimension = self.statistic, self._inputs.dimension
        if statistic.kind == "quantile" and min(statistic.level, 1 - statistic.level) < COMMON:
            return self.extremes(ndtri(statistic.level))
        if statistic.kind != "chance":
            return None if statistic.kind == "quantile" else self._long_tail()
        typical = self.at(bulk(dimension, 64).z)
        signs = np.where((typical > 0).mean(axis=0) > 0.5, -1.0, 1.0)
        found = [design_points(self._margin(typical, signs, caution), dimension) for caution in (0, CAUTION)]
        if self._may_fail:
            found.append(design_points(lambda z: self.at(z, FAILURE_MARGIN)[:, 0], dimension))
        return np.vstack(found)

    @property
    def has_long_tail(self) -> bool:
        return self.statistic.kind in ("expected", "std") and self.centres is not None

    @property
    def is_endless(self) -> bool:
        """Whether ever rarer parts add ever more to a mean or a variance, which then may not exist."""
        if not self.has_long_tail:
            return False
        assert self.centres is not None
        return bool(np.linalg.norm(self.centres[0]) > FARTHEST - 1)

    def at(self, z: Array, formula: Expression | None = None) -> Array:
        """(P, entries): the statistic's formula or another, on the models, at z (P, d)."""
        return self.beliefs.predict(formula or self.formula, self._inputs.actual(self.x, z))

    def extremes(self, radius: float) -> Array:
        """Where the formula is greatest at this distance from the origin, or least if that is negative."""
        typical = self.at(bulk(self._inputs.dimension, 64).z)
        margin = self._margin(typical, np.sign(radius), 0.0)
        return design_points(margin, self._inputs.dimension, abs(radius))

    def cloud_of(self, count: int) -> Cloud:
        return bulk(self._inputs.dimension, count) if self.centres is None else about(self.centres, count)

    @cached_property
    def cloud(self) -> Cloud:
        return self.cloud_of(self.effort.points // (2 if self.centres is None else 1))

    @cached_property
    def sample(self) -> tuple[Array, Array]:
        """The formula over the cloud (P, entries), and where (P,) it is undefined or the analysis fails."""
        blocks = np.array_split(self.cloud.z, 1 + len(self.cloud.z) // 2048)
        values = np.vstack([self.at(z) for z in blocks])
        lost = ~np.isfinite(values).all(axis=1)
        if self._may_fail:
            lost |= np.concatenate([self.at(z, FAILURE_MARGIN)[:, 0] > 0 for z in blocks])
        return values, lost

    @cached_property
    def value(self) -> Array:
        return self.measured(self._reduce)

    @property
    def lost(self) -> float:
        """The chance of having no value."""
        return float(self.cloud.weights @ self.sample[1])

    @cached_property
    def draws(self) -> Array:
        """(D, entries). A draw of a chance counts the lost points as hits or as misses, in turn."""
        if self.statistic.kind != "chance":
            return self.draws_of(self._reduce)
        drawn = self.draws_of(
            lambda values, cloud, lost: np.column_stack(
                [self._reduce(values, cloud, lost), lost @ cloud.weights]
            )
        ).clip(0.0, 1.0)
        return np.minimum(drawn[:, :-1] + drawn[:, -1:] * (np.arange(len(drawn))[:, None] % 8 < 4), 1.0)

    def measured(self, measure: "Measure") -> Array:
        return self._reduced(slice(None), measure)

    def draws_of(self, measure: "Measure") -> Array:
        """Draws of any measure of the values, with both the models' error and that of sampling.

        The models are drawn on the cloud's first points, and only their effect is taken from those. Errors
        widen a distribution whatever their sign, so draws lean to longer tails than the truth need have.
        Every other pair is therefore mirrored about the value.
        """
        head = slice(self.effort.drawn_points)
        cloud, whole = self.cloud.part(head), self.measured(measure)
        drawn = np.vstack([measure(values, cloud, lost) for values, lost in self._drawn_values(cloud)])
        effects = drawn - (on_head := self._reduced(head, measure))
        mirrored = -effects
        if self.statistic.kind == "chance":  # it changes by a factor, and stays between 0 and 1
            effects = np.where((effects < 0) & (on_head > 0), effects * whole / on_head, effects)
            room = np.where(effects > 0, whole, 1 - whole)
            mirrored = -effects * room / np.maximum(room + np.abs(effects), 1e-300)
            mirrored = np.where((effects > 0) == (whole < 0.5), mirrored, -effects)
        effects = np.where(np.arange(len(drawn))[:, None] % 4 < 2, effects, mirrored)
        if not self.effort.sampling:
            return whole + effects
        effects *= UNTESTED_BULK if self.statistic.kind in ("expected", "std") else 1.0
        replicates = [self._reduced(slice(k, None, REPLICATES), measure) for k in range(REPLICATES)]
        sampling = np.std(replicates, axis=0, ddof=1) / np.sqrt(REPLICATES)
        if self.has_long_tail:
            unseen = UNSEEN_DOUBT * np.abs(whole - self._within_analysed(measure))
            sampling = np.hypot(sampling, unseen + LEAST_DOUBT * whole * (self.statistic.kind == "std"))
        levels = np.random.default_rng(1).permutation(len(drawn))[:, None] + 0.5
        luck = SKEW * stdtrit(REPLICATES - 1, levels / len(drawn))
        return whole + effects + sampling * luck

    def _within_analysed(self, measure: "Measure") -> Array:
        """The measure, if no part gave more or less than some analysis has."""
        beliefs, (values, lost) = self.beliefs, self.sample
        if not (names := beliefs.modelled(self.formula)):
            return self.measured(measure)
        seen = beliefs.evaluate(self.formula, beliefs.X, {name: beliefs.analysed(name) for name in names})
        least, most = np.fmin.reduce(seen, axis=0), np.fmax.reduce(seen, axis=0)
        return measure(np.fmin(np.fmax(values, least), most)[None], self.cloud, lost[None])[0]

    def _reduce(self, values: Array, cloud: Cloud, lost: Array) -> Array:
        return reduce(self.statistic, values, cloud.weights, lost)

    def _reduced(self, rows: slice, measure: "Measure") -> Array:
        values, lost = self.sample
        return measure(values[None, rows], self.cloud.part(rows), lost[None, rows])[0]

    def _drawn_values(self, cloud: Cloud) -> Iterator[tuple[Array, Array]]:
        """In batches: the formula (D, P, entries) on D draws of the models, and the lost points (D, P)."""
        beliefs, codes = self.beliefs, self._inputs.actual(self.x, cloud.z)
        F, rng = self._inputs.features(codes), np.random.default_rng(0)
        names = dict.fromkeys([*beliefs.modelled(self.formula), *[FAILING] * self._may_fail])
        fields = {
            name: [_field(c, F, self.effort.draws, rng) for c in beliefs.posteriors(name)] for name in names
        }
        size = self.effort.draws * len(codes) * max(sum(map(len, fields.values())), 1)
        for batch in np.array_split(np.arange(self.effort.draws), min(1 + size // MOST_NUMBERS, 100)):
            drawn = {name: np.column_stack([field(batch) for field in own]) for name, own in fields.items()}
            values = beliefs.evaluate(self.formula, codes, drawn)
            values = values.reshape(-1, len(codes), values.shape[1])
            values = np.broadcast_to(values, (len(batch), *values.shape[1:]))
            lost = np.asarray(~np.isfinite(values).all(axis=2))
            yield values, lost | (drawn[FAILING].reshape(lost.shape) > 0) if self._may_fail else lost

    def _long_tail(self) -> Array | None:
        """(1, d): the part that adds most to a mean or a variance, if a few rare parts make much of that."""
        pilot, power = bulk(self._inputs.dimension, PILOT), 1 + (self.statistic.kind == "std")
        values = np.nan_to_num(self.at(pilot.z), posinf=0.0, neginf=0.0)
        middle = np.median(values, axis=0)
        scales = np.abs(values - middle).mean(axis=0) + 1e-9 * np.abs(middle) + 1e-100
        sizes = np.abs((values - middle) / scales).max(axis=1)
        order = np.argsort(-sizes)
        parts = (pilot.weights * sizes**power)[order]
        if not parts[np.cumsum(pilot.weights[order]) < RARE_PARTS].sum() > LONG_TAIL * parts.sum():
            return None
        radii, sides = np.arange(1.0, FARTHEST, 0.25), np.vstack([self.extremes(r)[:1] / 4 for r in (4, -4)])
        z = (radii[:, None, None] * sides).reshape(-1, sides.shape[1])
        sizes = np.nan_to_num(np.abs((self.at(z) - middle) / scales), posinf=0.0).max(axis=1)
        return z[[np.argmax(sizes**power * np.exp(-(z**2).sum(axis=1) / 2))]]

    def _margin(self, typical: Array, signs: Array, caution: float) -> Callable[[Array], Array]:
        """The worst entry, each over its own standard deviation."""
        scales = np.nan_to_num(typical, posinf=0.0, neginf=0.0).std(axis=0) + 1e-100

        def margin(z: Array) -> Array:
            values = signs * self.at(z)
            if caution:
                values = values + caution * self.beliefs.error(self.formula, self._inputs.actual(self.x, z))
            return (values / scales).max(axis=1)

        return margin


Measure = Callable[[Array, Cloud, Array], Array]  # (D, k) from values (D, P, entries) and lost points (D, P)


def _field(posterior: Posterior, F: Array, count: int, rng: np.random.Generator) -> Callable[[Array], Array]:
    """Gives some of `count` draws of the response at F, with correlated errors, in one flat array."""
    normals, modes = correlated_normals(posterior.correlation(F, F[:ANCHORS], F[:0]), count, rng)
    quantiles = posterior.quantiles(F)
    return lambda batch: quantiles((normals[batch] @ modes)[..., None]).ravel()
