"""Formulas at one nominal design, with intervals; or a plain statement where no interval would hold."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtri

from optimizers.estimation.estimated import EstimatedProblem, Values
from optimizers.estimation.figures import SEARCHING, Effort, Figure
from optimizers.estimation.scrutiny import Scrutiny
from optimizers.estimation.trials import Evidence
from optimizers.findings import Finding
from optimizers.posterior.failing import FAILING
from problems.arrays import Array
from problems.expressions import Expression
from problems.expressions.parser import RAREST
from problems.expressions.statistics import Statistic, lone_statistic, split_statistics

POOR = 0.75  # a model whose left-out error is this share of the standard deviation has learnt nothing
VAGUE, LEAST_VAGUE = 10.0, 1e-4  # a chance that may be so many times larger, and so large, has no digit right
AFTER_SURPRISE = 2.0  # on a chance's interval, in log odds: kriging is too sure of where a kink lies
MOST_LOST, LOST_OF_TAIL = 0.01, 0.1  # of all parts, and of a tail's chance: more would shift a statistic


@dataclass(frozen=True)
class Estimate:
    """A `value`, and a 95 % interval from `low` to `high` that includes the model's own error.

    Where the analyses support no figure, `value` is NaN and `note` says why. `low` and `high` are then NaN
    too, unless they still hold as bounds. A figure that is untested or rough has a `note` as well.
    """

    value: float
    low: float
    high: float
    note: str = ""
    finding: Finding | None = field(default=None, repr=False, compare=False)  # the note, as data

    @classmethod
    def missing(cls, why: Finding, low: float = math.nan, high: float = math.nan) -> "Estimate":
        return cls(math.nan, low, high, why.text, why)

    def __str__(self) -> str:
        if math.isnan(self.value):
            return f"No figure. {self.note}"
        return f"{self.value:.4g} ({self.low:.4g} to {self.high:.4g}) {self.note}".strip()

    def to_dict(self) -> dict[str, Any]:
        numbers = {key: getattr(self, key) for key in ("value", "low", "high")}
        return {key: v if math.isfinite(v) else None for key, v in numbers.items()} | {"note": self.note}


class Estimator:
    """At the nominal codes x. `analysed` holds the responses there, which are exact unless they are noisy."""

    def __init__(
        self,
        beliefs: EstimatedProblem,
        x: Array,
        analysed: Mapping[str, Any] | None = None,
        effort: Effort = SEARCHING,
    ) -> None:
        self.beliefs, self.x, self.effort = beliefs, x, effort
        self._exact = {n: v for n, v in (analysed or {}).items() if not beliefs.problem.is_noisy(n)}
        self._figures: dict[str, Figure] = {}
        self._scrutinies: dict[str, list[Scrutiny]] = {}

    def figure(self, statistic: Statistic) -> Figure:
        if statistic.key not in self._figures:
            self._figures[statistic.key] = Figure(self.beliefs, self.x, statistic, self.effort)
        return self._figures[statistic.key]

    def join(self, either: Statistic, events: Sequence[Statistic]) -> None:
        """`either` is any of the `events`. Their units differ, so each is sought and tested alone."""
        centres = [self.figure(event).centres for event in events]
        self.figure(either).centres = np.vstack([one for one in centres if one is not None])
        self._scrutinies[either.key] = self.scrutinies(events)

    def scrutinies(self, statistics: Iterable[Statistic]) -> list[Scrutiny]:
        """Of those that rest on a model of a response, and have a figure."""
        found = []
        for statistic in statistics:
            if statistic.key not in self._scrutinies:
                names = set(self.beliefs.modelled(statistic.formula)) - {FAILING}
                is_claimed = bool(names) and not self.obstacle(statistic.as_formula())
                self._scrutinies[statistic.key] = [Scrutiny(self.figure(statistic))] if is_claimed else []
            found += self._scrutinies[statistic.key]
        return found

    def evidence(self, *formulas: Expression) -> Evidence:
        """That of the formulas' least tested statistic. One trial mostly serves them all."""
        found = [one.evidence for f in formulas for one in self.scrutinies(split_statistics(f)[1])]
        surprise = next((one.surprise for one in found if one.surprise), None)
        return Evidence(max((one.owed for one in found), default=0), surprise)

    def cautions(self, formulas: Iterable[Expression]) -> list[Finding]:
        """What a result must say of these formulas, unless they are tested, or no test would help."""
        formulas = [f for f in formulas if all(doubt.kind != "flag-flips" for doubt in self.doubts(f))]
        evidence = self.evidence(*formulas)
        texts = list(dict.fromkeys(formula.text for formula in formulas if self.evidence(formula).owed))
        said = [Finding("claims-untested", formulas=texts, trials=evidence.owed)] * bool(texts)
        return [*said, *filter(None, [evidence.surprise])]

    def is_exact(self, formula: Expression) -> bool:
        return not formula.has_statistics and self._exact.keys() >= set(self.beliefs.modelled(formula))

    def values(self, formula: Expression) -> Array:
        """(2, entries): with failing analyses counted as misses of each chance, and as hits."""
        outer, statistics = split_statistics(formula)
        given = self._nominal(outer, statistics, np.zeros((2, 1)))
        for figure in map(self.figure, statistics):
            lost = figure.lost * (figure.statistic.kind == "chance")
            given[figure.statistic.key] = np.array([figure.value, figure.value + lost])
        return self.beliefs.evaluate(outer, np.tile(self.x, (2, 1)), given)

    def draws(self, formula: Expression) -> Array:
        """(D, entries): equally likely true values."""
        outer, statistics = split_statistics(formula)
        given = self._nominal(outer, statistics, self._normal)
        for statistic in statistics:
            draws = self.figure(statistic).draws
            given[statistic.key] = np.maximum(draws, 0.0) if statistic.kind == "std" else draws
        return self.beliefs.evaluate(outer, np.tile(self.x, (self.effort.draws, 1)), given)

    def error(self, formula: Expression) -> Array:
        """(entries,): the standard error, as the draws' root mean square about the value."""
        return np.sqrt(np.mean((self.draws(formula) - self.values(formula)[0]) ** 2, axis=0))

    def interval(self, formula: Expression, entry: int = 0) -> tuple[float, float]:
        draws, values = self.draws(formula), self.values(formula)
        entry = min(entry, draws.shape[1] - 1)
        ends = [np.quantile(draws[:, entry], level, method="hazen") for level in (0.025, 0.975)]
        low, high = float(np.min([ends[0], *values[:, entry]])), float(np.max([ends[1], *values[:, entry]]))
        if (statistic := lone_statistic(formula)) and statistic.kind == "chance":
            return (0.0 if high < RAREST else min(low, 1 - RAREST)), max(high, RAREST)
        return low, high

    def estimate(self, formula: Expression, entry: int = 0) -> Estimate:
        if obstacle := self.obstacle(formula):
            return Estimate.missing(obstacle)
        (value, with_lost), (low, high) = self.values(formula)[:, entry], self.interval(formula, entry)
        if not math.isfinite(value + low + high):
            return Estimate.missing(Finding("formula-undefined"))
        if high > RAREST and (doubt := next(self.doubts(formula), None)):
            return Estimate.missing(doubt)
        if abs(with_lost - value) > max(LOST_OF_TAIL * abs(value), RAREST):
            lost = max(self.figure(statistic).lost for statistic in split_statistics(formula)[1])
            return Estimate.missing(Finding("chance-bounded", share=lost, low=low, high=high), low, high)
        doubt = self.evidence(formula).doubt or self._vagueness(formula, value, high)
        if doubt is None and 0 < value < 1 and self._is_surprising_chance(formula):
            low, high = expit(logit(value) + AFTER_SURPRISE * (logit([low, high]) - logit(value))).tolist()
        if doubt is None:
            return Estimate(float(value), low, high)
        ends = [low, high, *self._with_hidden_causes(formula)[:, entry]]
        return Estimate(float(value), float(np.nanmin(ends)), float(np.nanmax(ends)), doubt.text, doubt)

    def obstacle(self, formula: Expression) -> Finding | None:
        """Why the formula has no estimate at all, if it has none."""
        for statistic in split_statistics(formula)[1]:
            names = self.beliefs.modelled(statistic.formula)
            if not all(map(self.beliefs.knows, names)):
                return Finding("too-few-analyses")
            for name in filter(self.beliefs.hides_penalties, names):
                return Finding("response-penalised", response=name)
            if statistic.kind == "chance":
                for name in filter(self._is_unmoved_flag, names):
                    return Finding("flag-unmoved", response=name)
                if self._sits_on_limit(statistic, names):
                    return Finding("on-limit")
                continue
            tail = min(statistic.level, 1 - statistic.level) if statistic.kind == "quantile" else 1.0
            if (lost := self.figure(statistic).lost) > min(MOST_LOST, LOST_OF_TAIL * tail):
                return Finding("parts-lost", share=lost)
        return None

    def doubts(self, formula: Expression) -> Iterator[Finding]:
        """Why an interval may not hold."""
        for statistic in split_statistics(formula)[1]:
            for name in self.beliefs.modelled(statistic.formula):
                if self.beliefs.flips(name):
                    yield Finding("flag-flips", response=name)
                elif np.median([posterior.miss for posterior in self.beliefs.posteriors(name)]) > POOR:
                    yield Finding("unpredictable", response=name)

    def _vagueness(self, formula: Expression, value: float, high: float) -> Finding | None:
        """Why a figure that is tested should still not be quoted by itself."""
        if any(self.figure(statistic).is_endless for statistic in split_statistics(formula)[1]):
            return Finding("tail-endless")
        is_chance = (statistic := lone_statistic(formula)) and statistic.kind == "chance"
        return Finding("chance-vague") if is_chance and high > max(VAGUE * value, LEAST_VAGUE) else None

    def _is_surprising_chance(self, formula: Expression) -> bool:
        if not (statistic := lone_statistic(formula)) or statistic.kind != "chance":
            return False
        return any(scrutiny.surprises for scrutiny in self.scrutinies([statistic]))

    def _with_hidden_causes(self, formula: Expression) -> Array:
        """(2, entries): the formula if each unexplained surprise befalls as many parts as it could."""
        outer, statistics = split_statistics(formula)
        given = self._nominal(outer, statistics, np.zeros((2, 1)))
        for statistic in statistics:
            given[statistic.key] = np.tile(self.figure(statistic).value, (2, 1))
            for one in self.scrutinies([statistic]):
                if one.unexplained:
                    surprise, chance = one.unexplained
                    given[statistic.key] = _moved(statistic, given[statistic.key], abs(surprise.miss), chance)
        return self.beliefs.evaluate(outer, np.tile(self.x, (2, 1)), given)

    def _is_unmoved_flag(self, name: str) -> bool:
        """Any other value that never changes is taken not to depend on the inputs that scatter."""
        seen = self.beliefs.analysed(name)
        return set(seen[np.isfinite(seen)].tolist()) in ({0.0}, {1.0})

    def _sits_on_limit(self, statistic: Statistic, names: list[str]) -> bool:
        beliefs = self.beliefs
        if not names or FAILING in names:
            return False
        given = {name: beliefs.analysed(name) for name in names}
        margins = beliefs.evaluate(statistic.formula, beliefs.X, given)
        tied = np.abs(margins) < 1e-300
        tied &= (~tied & np.isfinite(margins)).any(axis=0)  # an entry that is always 0 has no two sides
        on_limit = np.hstack(list(given.values()))[tied.any(axis=1)]
        return any(np.unique(column, return_counts=True)[1].max(initial=0) > 2 for column in on_limit.T)

    @cached_property
    def _normal(self) -> Array:
        return ndtri((np.arange(self.effort.draws)[:, None] + 0.5) / self.effort.draws)

    def _nominal(self, outer: Expression, statistics: tuple[Statistic, ...], normal: Array) -> Values:
        """The responses that stand outside any statistic, each so many standard errors from its mean."""
        F, keys = self.beliefs.inputs.features(self.x[None]), [statistic.key for statistic in statistics]
        given = {}
        for name in (name for name in self.beliefs.modelled(outer) if name not in keys):
            if name in self._exact:
                given[name] = np.tile(self._exact[name], (len(normal), 1))
                continue
            rng = np.random.default_rng(list(name.encode()))
            given[name] = np.hstack(
                [
                    p.draw(F, rng.permutation(normal))[:, 0] if normal.any() else p.mean(F) + normal
                    for p in self.beliefs.posteriors(name)
                ]
            )
        return given


def _moved(statistic: Statistic, ends: Array, miss: float, chance: float) -> Array:
    """The statistic's `ends` (2, entries), if its formula is off by `miss` for this share of the parts."""
    if statistic.kind == "chance":
        return ends + np.where(ends > 0.5, [[-chance], [0.0]], [[0.0], [chance]])
    if statistic.kind == "std":
        return np.hypot(ends, [[0.0], [miss * math.sqrt(chance)]])
    tail = min(statistic.level, 1 - statistic.level) if statistic.kind == "quantile" else 1.0
    return ends + np.array([[-miss], [miss]]) * min(chance / tail, 1.0)
