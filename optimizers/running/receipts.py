"""A Python analysis's result, kept on disk from when it returns until the journal has it.

The run may be busy choosing a design for seconds, and a task on a cluster may outlive it.
"""

from contextlib import suppress
from pathlib import Path

from optimizers.record.analysis import Analysis
from optimizers.record.journal.events import analysis_event, read_analysis
from optimizers.record.journal.lines import decode, encode
from optimizers.record.outcome import Outcome
from problems.errors import ProblemError
from problems.variables import Design


def write_receipt(path: Path, number: int, x: Design, outcome: Outcome) -> None:
    """It holds one line of the journal. A worker that cannot see the study's folder does without."""
    with suppress(OSError, ProblemError):
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(encode(analysis_event(Analysis(number, x, **vars(outcome)))))


def read_receipt(path: Path, x: Design) -> Outcome | None:
    with suppress(OSError):
        if (event := decode(path.read_bytes())) is not None:
            found = read_analysis(event)
            if all(x.get(name, value) == value for name, value in found.x.items()):
                return Outcome(found.responses, found.gradients, seconds=found.seconds, units=found.units)
    return None
