"""How the levels of a fidelity agree, and whether the finest is fine enough."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optimizers.findings import Finding
from optimizers.modelling.richardson import DIVERGING, extrapolate, spacings
from optimizers.record.analysis import Analysis
from optimizers.record.judge import Verdict
from optimizers.record.record import Record
from optimizers.record.spending import level_dependent
from problems.arrays import Array
from problems.stages import closes_loop

CONVERGED = 0.02  # an index below this is less than most loads and materials are known to
STILL = 1e-3  # values that spread less are the same to an engineer, whichever way their last digits go
FEWEST_FOR_TREND = 4  # designs: fewer correlate by chance
MOST_RELATIVE = 0.5  # a larger correction means a value near 0, whose ratios say nothing


@dataclass(frozen=True)
class Rungs:
    """One response (entries,) at each level at which a true design was analysed. Repeats give their mean."""

    analysis: Analysis  # the latest at the true level
    values: dict[Any, Array]


@dataclass(frozen=True)
class Agreement:
    """A response's values (designs, entries) at a cheap `level` and at the true one.

    Differences are shares of each design's `sizes` (designs,). An array is judged by its largest true entry.
    """

    response: str
    level: Any
    cheap: Array
    true: Array
    sizes: Array

    @property
    def pairs(self) -> tuple[Array, Array]:
        at = np.arange(len(self.true)), np.abs(self.true).argmax(axis=1)
        return self.cheap[at], self.true[at]

    @property
    def differences(self) -> Array:
        return np.asarray(np.subtract(*self.pairs) / self.sizes)

    @property
    def correlation(self) -> float:
        """NaN if the designs are too few, or the response does not vary among them."""
        cheap, true = self.pairs
        is_known = len(true) >= FEWEST_FOR_TREND and np.ptp(cheap) > 0 and np.ptp(true) > 0
        return float(np.corrcoef(cheap, true)[0, 1]) if is_known else np.nan


@dataclass(frozen=True)
class Refinement:
    """A response at three `levels` of one design, by the entry that is most in doubt.

    `index` is the `Extrapolation`'s error, as a share of the response's size. `at_best` is the best design's
    whole response without the mesh's error. If `analysis` is not `of_best`, it has that design's correction.
    """

    response: str
    label: str
    analysis: int
    of_best: bool
    levels: tuple[Any, ...]
    spacings: Array
    values: Array
    state: str
    order: float
    extrapolated: float
    index: float
    at_best: Array

    @property
    def has_converged(self) -> bool:
        return self.index <= (STILL if self.state == DIVERGING else CONVERGED)


class Levels:
    """The responses on which the fidelity bears, by design: that is, by what their stages are given."""

    def __init__(self, record: Record) -> None:
        self.problem = problem = record.problem
        assert problem.levels and problem.fidelity
        self._name, self._levels, self._truth = problem.fidelity, problem.levels.levels, problem.levels.truth
        rows = [a for a in record.analyses if record.failure(a) is None and record.can_encode(a.x)]
        returned = problem.shown({name: None for analysis in rows for name in analysis.responses})
        names = dict.fromkeys([*problem.responses, *(n for n in returned if n not in problem.variables)])
        self._rungs = {
            name: self._gather(name, [a for a in rows if a not in record.observations.penalties([name])])
            for name in names
            if level_dependent(problem, name)
        }
        self._used = [
            name for name in record.observations.modelled if name in self._rungs and not self.is_flag(name)
        ]
        self.spacings = spacings(self._levels) if len(self._levels) > 2 else None
        self.are_counts = self.spacings is not None and self._levels[0] < self._truth

    def is_flag(self, name: str) -> bool:
        """Whether the response has only been 0 or 1, which no mesh refines. Not if it has never come."""
        seen = [values for rungs in self._rungs[name].values() for values in rungs.values.values()]
        return bool(seen) and bool(np.isin(seen, (0, 1)).all())

    def agreements(self) -> list[Agreement]:
        """For each response and cheap level that share a design with the truth."""
        found = []
        for name, designs in self._rungs.items():
            for level in self._levels[:-1]:
                if both := [r.values for r in designs.values() if level in r.values]:
                    cheap, true = (np.array([values[k] for values in both]) for k in (level, self._truth))
                    found.append(Agreement(name, level, cheap, true, self._sizes(name, true)))
        return found

    def refinements(self, best: Analysis) -> list[Refinement]:
        """Of each repeatable response in use: at the best design, or the nearest with three levels."""
        found = []
        for name in self._used if self.spacings is not None else ():
            designs = self._rungs[name]
            full = [r for r in designs.values() if len(r.values) > 2]
            if full and not self.problem.is_noisy(name) and (own := designs.get(self._key(name, best))):
                nearest = min(full, key=lambda r: (r is not own, self._distance(name, r.analysis, best)))
                found.append(self._refine(name, nearest, replace(own, analysis=best)))
        return found

    @property
    def can_refine(self) -> bool:
        """Whether three levels of a design would give any `refinements`."""
        return self.spacings is not None and not all(map(self.problem.is_noisy, self._used))

    def _refine(self, name: str, rungs: Rungs, own: Rungs) -> Refinement:
        assert self.spacings is not None
        of_best = rungs.values is own.values
        places = [k for k, level in enumerate(self._levels) if level in rungs.values][-3:]
        levels = tuple(self._levels[k] for k in places)
        f, mine = np.array([rungs.values[level] for level in levels]), own.values[self._truth]
        found = extrapolate(self.spacings[places], f, self.are_counts)
        k, shift = int(found.error.argmax()), np.nan_to_num(found.value - f[2])
        in_proportion = (np.abs(shift) < MOST_RELATIVE * np.abs(f[2])) & (mine * f[2] > 0)
        return Refinement(
            response=name,
            label=name if f.shape[1] == 1 else f"{name}[{k}]",
            analysis=(own if of_best else rungs).analysis.number,
            of_best=of_best,
            levels=levels,
            spacings=self.spacings[places],
            values=f[:, k],
            state=str(found.state[k]),
            order=float(found.order[k]),
            extrapolated=float(found.value[k]),
            index=float(found.error[k] / self._sizes(name, f[2:])[0]),
            at_best=mine + shift * np.divide(mine, f[2], out=np.ones_like(mine), where=in_proportion),
        )

    def _gather(self, name: str, rows: list[Analysis]) -> dict[tuple[Any, ...], Rungs]:
        rows = [a for a in rows if name in a.responses and a.x[self._name] in self._levels]
        rows = [a for a in rows if np.isfinite(a.responses[name]).all()]
        # An array whose length goes with the mesh has no entries to compare.
        size = next((np.size(a.responses[name]) for a in rows if self.problem.is_true(a.x)), 0)
        seen: dict[tuple[Any, ...], dict[Any, list[Analysis]]] = {}
        for analysis in (a for a in rows if np.size(a.responses[name]) == size):
            seen.setdefault(self._key(name, analysis), {}).setdefault(analysis.x[self._name], []).append(
                analysis
            )
        return {
            key: Rungs(
                repeats[self._truth][-1],
                {k: np.mean([np.ravel(a.responses[name]) for a in v], axis=0) for k, v in repeats.items()},
            )
            for key, repeats in seen.items()
            if self._truth in repeats
        }

    def _inputs(self, name: str) -> list[str]:
        stage = self.problem.stage_giving(name)
        own = self.problem.stages[stage].depends_on if stage else self.problem.variables
        return [variable for variable in own if variable != self._name]

    def _key(self, name: str, analysis: Analysis) -> tuple[Any, ...]:
        return tuple(analysis.x[variable] for variable in self._inputs(name))

    def _distance(self, name: str, one: Analysis, other: Analysis) -> float:
        problem = self.problem
        spans = np.where(problem.upper > problem.lower, problem.upper - problem.lower, 1.0)
        offsets = (problem.encode(one.x) - problem.encode(other.x)) / spans
        return float(np.linalg.norm(offsets[np.isin(list(problem.variables), self._inputs(name))]))

    def _sizes(self, name: str, true: Array) -> Array:
        """The largest entry of each of `true` (designs, entries).

        A response that takes both signs passes through 0, so its size is at least its usual one.
        """
        every = np.array([rungs.values[self._truth] for rungs in self._rungs[name].values()])
        usual, own = float(np.median(np.abs(every).max(axis=1))), np.abs(true).max(axis=1)
        sizes = np.maximum(own, usual) if every.min() <= 0 <= every.max() else own
        return np.where(sizes > 0, sizes, 1.0)


def level_remarks(record: Record, best: Verdict) -> Iterator[Finding]:
    """Whether the level reaches the analysis at all, and then whether the true one has converged."""
    if not (name := record.problem.fidelity):
        return
    levels = Levels(record)
    telling = [one for one in levels.agreements() if not levels.is_flag(one.response)]
    if telling and all(np.array_equal(one.cheap, one.true) for one in telling):
        yield Finding("levels-identical", fidelity=name)
    elif refinements := levels.refinements(best.analysis):
        yield from _verdicts(name, sorted(refinements, key=lambda one: -one.index))
        yield from _broken_limits(record, best, refinements)
    elif levels.can_refine:
        yield Finding("mesh-untested", fidelity=name)


def _verdicts(fidelity: str, refinements: list[Refinement]) -> Iterator[Finding]:
    def rows(chosen: list[Refinement]) -> list[dict[str, Any]]:
        keys = ("analysis", "of_best", "levels", "values", "state", "order", "extrapolated", "index")
        return [{"response": one.label} | {key: getattr(one, key) for key in keys} for one in chosen]

    doubtful = [one for one in refinements if not one.has_converged]
    if diverging := [one for one in doubtful if one.state == DIVERGING]:
        yield Finding("mesh-diverges", fidelity=fidelity, sequences=rows(diverging))
    if others := [one for one in doubtful if one.state != DIVERGING]:
        yield Finding("mesh-unconverged", fidelity=fidelity, sequences=rows(others))
    if not doubtful:
        yield Finding("mesh-converged", fidelity=fidelity, sequences=rows(refinements))


def _broken_limits(record: Record, best: Verdict, refinements: list[Refinement]) -> Iterator[Finding]:
    """A loop's guess would follow its output, so that is no limit.

    Half of all active limits are broken by whatever error is left, so a slight excess is no warning.
    """
    problem, broken, is_slight = record.problem, [], True
    refined = {one.response: one for one in refinements}
    values = best.analysis.responses | best.analysis.x
    values |= {name: one.at_best.reshape(np.shape(values[name]))[()] for name, one in refined.items()}
    for check in best.assessment.checks if problem.has_best else ():
        constraint = check.constraint
        used = [refined[name] for name in constraint.names if name in refined]
        if (
            used
            and check.satisfied
            and not (closes_loop(problem.stages, constraint) or constraint.has_statistics)
        ):
            finer = constraint.check(values)
            if finer.violation > max(check.violation, check.tolerance or constraint.tolerance):
                broken.append(
                    {"constraint": constraint.text, "value": check.value, "extrapolated": finer.value}
                    | {"of_best": all(one.of_best for one in used)}
                )
                is_slight &= all(one.has_converged for one in used)
                is_slight &= abs(finer.value - finer.limit) <= CONVERGED * abs(finer.limit)
    if broken:
        kind = "mesh-grazes-limit" if is_slight else "mesh-breaks-limit"
        yield Finding(kind, fidelity=problem.fidelity, analysis=best.analysis.number, limits=broken)
