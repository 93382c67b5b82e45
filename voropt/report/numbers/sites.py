"""Where the analyses lie in the unit box, failed ones included."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimizers.modelling.space import DesignSpace
from problems.arrays import Array
from voropt.report.numbers.run import Run, Standing

BESIDE = 0.1  # of each variable's range; a design further from a section says little about it


@dataclass(frozen=True)
class Sites(Standing):
    u: Array

    def beside(self, places: Sequence[int], through: Array) -> np.ndarray:
        """Which lie near the section that spans the axes `places`. With no other axes, all do."""
        return np.delete(np.abs(self.u - through), places, axis=1).max(axis=1, initial=0.0) <= BESIDE


def find_sites(run: Run, space: DesignSpace, short: bool = False) -> Sites:
    """Leaves out old designs that have no place today: a dropped name, or another value of a constant.

    It gives either the analyses that are `short` of whole and true, or else the others.
    """
    problem, seen, analyses = run.problem, run.standing, run.record.analyses
    rows = np.flatnonzero([run.record.can_encode(analysis.x) for analysis in analyses])
    rows = rows[seen.short[rows] == short]
    designs = [problem.at_truth(analyses[row].x) if short else analyses[row].x for row in rows]
    x = np.array([problem.encode(design) for design in designs]).reshape(-1, len(problem.lower))
    placed = ((x == problem.lower) | (problem.lower < problem.upper)).all(axis=1)
    placed &= (x[:, space.free][:, space.box.logarithmic] > 0).all(axis=1)
    return Sites(**{name: part[rows[placed]] for name, part in vars(seen).items()}, u=space.unit(x[placed]))
