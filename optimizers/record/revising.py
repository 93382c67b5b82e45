"""Second thoughts: analyses that take the place of recorded ones. The journal keeps both."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from optimizers.arguments import whole_number
from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from problems.errors import ProblemError
from problems.problem import Problem


def withdrawals(record: Record, numbers: Iterable[int], undo: bool, numbered: int) -> list[Analysis]:
    """These analyses as withdrawn, or with `undo` as they were before. Any that is so already is left out.

    `numbered` is the highest number that the study has given.
    """
    recorded, found = {analysis.number: analysis for analysis in record.analyses}, []
    chosen = dict.fromkeys(whole_number("An analysis's number", given, 1) for given in numbers)
    for row in record.analyses:  # a stage's bad result is as bad wherever it was used again
        if any(run["number"] in chosen for run in (row.withdrawn or row).stages.values()):
            chosen[row.number] = None
    for number in chosen:
        if (analysis := recorded.get(number)) is None:
            why = "is pending, and has no result" if number in record.pending else "is not in the study"
            raise ProblemError(f"Analysis {number} {why}. The history, and voropt export, list the numbers.")
        if not undo and not analysis.withdrawn:
            found.append(analysis.as_withdrawn(numbered))
        elif undo and (original := analysis.withdrawn):
            rival = None if record.problem.noisy else record.find(analysis.x)
            if rival and not rival.withdrawn and rival.failure is None and not record.is_partial(rival):
                raise ProblemError(
                    f"The design of analysis {number} has since been analysed again. "
                    f"To have the old result back, first drop analysis {rival.number}."
                )
            # If nothing was proposed in between, all that a method had found is true again.
            revised = original.revised if analysis.revised == numbered else numbered
            found.append(replace(original, x=analysis.x, revised=revised))
    return found


def revision(old: Analysis, new: Analysis, problem: Problem, numbered: int) -> Analysis:
    """`new`, marked as revised unless it only adds responses that the problem does not use."""
    only_adds = (
        (new.x, new.failure, old.withdrawn) == (old.x, old.failure, None)
        and all(np.array_equal(value, new.responses.get(name, ())) for name, value in old.responses.items())
        and (new.responses.keys() - old.responses.keys()).isdisjoint(problem.responses)
    )
    return replace(new, revised=old.revised if only_adds else numbered)
