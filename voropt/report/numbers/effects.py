"""What a factorial plan or a sweep shows. Every figure comes from analyses, and none from a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from optimizers.modelling.fitted import Values
from optimizers.record.plans import FACTORIAL, GRID, Grid
from problems.arrays import Array
from problems.variables import Design
from voropt.report.errors import ReportError
from voropt.report.numbers.quantities import Quantity
from voropt.report.numbers.run import Run

MOST_QUANTITIES = 8  # rows of panels, which fill a printed page


@dataclass(frozen=True)
class Effect:
    """A quantity's `means` at the levels of one variable or two, and how much of a change they amount to."""

    names: tuple[str, ...]
    means: Array
    size: float


class Effects:
    """The results of the study's latest grid. One that is missing, failed or withdrawn is NaN."""

    def __init__(self, run: Run, grid: Grid) -> None:
        self.run, self.grid, self.is_factorial = run, grid, grid.kind == FACTORIAL
        problem, good = run.problem, run.record.observations.good
        self.levels = {name: values for name, values in grid.levels.items() if len(values) > 1}
        if not self.is_factorial:
            encode = {name: problem.variables[name].encode for name in grid.levels}
            self.levels = {n: sorted({*v, grid.base[n]}, key=encode[n]) for n, v in grid.levels.items()}
        self._repeats: dict[object, list[dict[str, Array]]] = {}
        for analysis in good:
            numbers = {name: v for name, v in analysis.x.items() if not isinstance(v, str)}
            responses = problem.with_derived_values(analysis.x, analysis.responses)
            values = {name: np.array(v, float, ndmin=2) for name, v in (responses | numbers).items()}
            self._repeats.setdefault(run.record.key(analysis.x), []).append(values)
        found = [self._repeats.get(run.record.key(x)) for x in grid.designs()]
        self.missing = found.count(None)
        if self.missing == len(found) or not self.levels:
            raise ReportError("No two designs of the plan have a result yet.")
        first = next(filter(None, found))[0]
        self.quantities = _quantities(run, first)[:MOST_QUANTITIES]
        self.limits = {q.label: _fixed_limit(q) for q in self.quantities}
        self._tables = {
            q.label: self._at(q, list(grid.designs())).reshape([len(v) for v in self.levels.values()])
            for q in (self.quantities if self.is_factorial else ())
        }

    def main(self, quantity: Quantity, name: str) -> Effect:
        """Its size is the span of the means."""
        if self.is_factorial:
            means = self._means(quantity, (name,))
        else:
            means = self._at(quantity, [self.grid.base | {name: value} for value in self.levels[name]])
        known = means[np.isfinite(means)]
        return Effect((name,), means, float(np.ptp(known)) if len(known) > 1 else np.nan)

    def interactions(self, quantity: Quantity) -> list[Effect]:
        """The strongest first. A size is the span of what the two main effects leave unexplained.

        With two levels each, that is the textbook's interaction effect.
        """
        found = []
        for names in combinations(self.levels, 2) if self.is_factorial else ():
            means = self._means(quantity, names)
            size = float(np.ptp(means - means.mean(axis=0) - means.mean(axis=1, keepdims=True)))
            if size > 1e-9 * np.abs(means).max():  # neither round-off nor NaN
                found.append(Effect(names, means, size))
        return sorted(found, key=lambda effect: -effect.size)

    def _means(self, quantity: Quantity, names: tuple[str, ...]) -> Array:
        """Over those settings of the other variables that have a result at every level of these.

        A plain mean would take the gaps of an incomplete plan for an effect.
        """
        axes = [list(self.levels).index(name) for name in names]
        table = np.moveaxis(self._tables[quantity.label], axes, range(-len(axes), 0))
        shape = table.shape[-len(axes) :]
        rows = table.reshape(-1, int(np.prod(shape)))
        rows = rows[np.isfinite(rows).all(axis=1)]
        return rows.mean(axis=0).reshape(shape) if len(rows) else np.full(shape, np.nan)

    def _at(self, quantity: Quantity, designs: Sequence[Design]) -> Array:
        found = np.full(len(designs), np.nan)
        for place, x in enumerate(designs):
            repeats = [
                v for v in self._repeats.get(self.run.record.key(x), ()) if v.keys() >= {*quantity.names}
            ]
            if repeats:
                found[place] = np.mean([quantity(values)[0] for values in repeats])
        return np.where(np.isfinite(found), found, np.nan)


def latest_grid(run: Run) -> Grid | None:
    """None also if the variables have been changed since."""
    noted = [analysis for analysis in run.record.analyses if GRID in analysis.notes]
    if not noted:
        return None
    grid = Grid(**max(noted, key=lambda analysis: analysis.number).notes[GRID])
    designs = (grid.base | {name: value} for name, values in grid.levels.items() for value in values)
    is_same = grid.base.keys() == run.problem.variables.keys() and all(map(run.record.can_encode, designs))
    return grid if is_same else None


def _quantities(run: Run, sample: dict[str, Array]) -> list[Quantity]:
    """The objectives, the limited quantities, and the other responses. An array gives its largest entry."""
    problem, units = run.problem, run.problem.units
    goals = [f for f in problem.objectives if problem.has_objective and not f.has_statistics]
    found = [Quantity(f.text, f.evaluate, None, units.of(f), f.names) for f in goals]
    limits = [c for c in problem.constraints if not c.known and not c.has_statistics]
    found += [Quantity.limited_by(c, units) for c in limits]
    shown = {*problem.variables, *(f.text for f in goals), *(c.quantity.text for c in limits)}
    shown |= {name for name, f in problem.derived.items() if problem.variables.keys() >= set(f.names)}
    for name in problem.shown({name: v for name, v in sample.items() if name not in problem.variables}):
        if name not in shown:
            label = name if sample[name].size == 1 else f"max({name})"
            found.append(Quantity(label, partial(_largest, name), None, units.of(name), [name]))
    return found


def _largest(name: str, values: Values) -> Array:
    return values[name].max(axis=1, keepdims=True)


def _fixed_limit(quantity: Quantity) -> float:
    """NaN unless the limit is one number."""
    limit = quantity.constraint and quantity.constraint.limit
    value = limit({}) if limit and not limit.names else np.nan
    return value if isinstance(value, float) else np.nan
