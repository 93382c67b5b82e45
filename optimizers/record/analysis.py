"""A row of the record: a proposal while it is pending, and then an analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from problems.responses import Gradients, Responses
from problems.variables import Design

SCATTER = "scatter"  # the rule of a part as it might be made, which is no candidate for the best design
REPEAT = "repeat"  # the rule of a design that is analysed again, because it is noisy
LISTED = "listed"  # the rule of a design from the user's own list
DIFFERENCE = "difference"  # the rule of a finite difference
COMPLETE = "complete"  # the rule of a design that is analysed again, in stages that it had skipped
STAGES = "stages"  # the note that names the stages to run, if those are not all
ASSUMED = "assumed"  # only in a view, the note that names the stages whose responses are predictions
FAILS = (
    "fails"  # likewise, of a row that was a sample before a skipped stage failed, or came to look likely to
)
AXIS = "axis"  # the note of a probe along a single variable, which holds that variable's place
MODEL_FAILED = "model_failed"  # the note of a design that was chosen blind, which holds the error
GAIN = "gain"  # the note of what the model expected to gain on the best design, in the objective's units
MARGINS = "margins"  # a note: by its text, the margin that each limit needs against the solver's roughness
ABOUT = "about"  # the note that holds the codes of the design whose scatter is being propagated
WITHDRAWN = "Withdrawn."  # stands as the failure in a table, which leaves the values out lest they be used


@dataclass(frozen=True)
class Proposal:
    """A design to analyse, the rule that chose it, and plain data that the method wants back.

    The journal keeps `notes` with the design, so a method can carry its state across a resume.
    """

    x: Design
    rule: str
    notes: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Analysis:
    """A design and what became of it. A failed analysis has a `failure`, and any values that did come.

    `number` counts from 1 in the order of proposal. `rule` and `notes` come from the `Proposal`.
    `folder` is where an external program ran, relative to the study's folder. `traceback` goes
    with a failure that was a Python exception. `units` are the words that a program printed after
    its responses. For each stage that has been run on it, `stages` holds the ``number`` of the analysis that
    ran it, and any ``failure``, ``seconds`` and ``folder``.

    One that the user has withdrawn keeps only its design and its place, and `withdrawn` holds what it was.
    `revised` is the highest number that had been given when its meaning last changed, or else 0.
    """

    number: int
    x: Design
    responses: Responses = field(default_factory=dict)
    gradients: Gradients = field(default_factory=dict)
    failure: str | None = None
    rule: str = ""
    notes: Mapping[str, Any] = field(default_factory=dict)
    imported: bool = False
    seconds: float | None = None
    folder: str | None = None
    traceback: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    withdrawn: "Analysis | None" = None
    revised: int = 0
    stages: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def as_withdrawn(self, revised: int) -> "Analysis":
        gone = Analysis(self.number, self.x, rule=self.rule, notes=self.notes, imported=self.imported)
        return replace(gone, seconds=self.seconds, folder=self.folder, withdrawn=self, revised=revised)
