"""What the models of a report may learn from, where stages were skipped; and what of that was analysed.

Cheap levels are left out. Corrected by the true analyses, they made a slice worse as often as better, and its
90 % band then held under half of the true values.
"""

import numpy as np

from optimizers.modelling.assumed import filled
from optimizers.record.analysis import ASSUMED
from optimizers.record.record import Record
from problems.arrays import Array
from problems.problem import Problem


def evidence(record: Record) -> Record:
    """`filled`, unless that would merge repeats or leave a formula out."""
    view = record if record.problem.is_estimated else filled(record)
    return view if view.problem is record.problem else record


def analysed(view: Record, name: str) -> Array:
    """A response (N, entries) in each row of the `evidence`, with NaN in the place of a prediction."""
    values, stage = view.observations.values(name), view.problem.stage_giving(name)
    values[np.array([stage in row.notes.get(ASSUMED, ()) for row in view.analyses], bool)] = np.nan
    return values


def depends_on(problem: Problem, name: str) -> Array:
    """Which variables (n,) can change the response. If its stage has no free one, they are all taken to."""
    stage = problem.stage_giving(name)
    own = np.isin(list(problem.variables), problem.stages[stage].depends_on if stage else [])
    return own if (own & (problem.lower < problem.upper)).any() else np.ones(len(own), bool)
