"""What a journal's events add up to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from optimizers.record.analysis import SCATTER, Analysis, Proposal
from optimizers.record.journal.events import (
    proposal_event,
    read_analysis,
    read_design,
    read_problem,
    read_revision,
)
from optimizers.record.journal.lines import Event, Reader
from optimizers.record.record import Record
from problems.problem import Problem
from problems.variables import Design


@dataclass
class Replay:
    """The state of a study after its last event.

    `run` and `problem` are the last run's, and `end` is its closing event if it has one. `numbered` is
    the highest number given, discarded analyses' included, so that no analysis's folder is used twice.
    """

    run: Event | None = None
    problem: Problem | None = None
    end: Event | None = None
    revised_at_end: int = 0  # the record's `revised` when that was written
    pending: dict[int, Proposal] = field(default_factory=dict)
    numbered: int = 0
    length: int = 0  # bytes, without a torn last line
    _analyses: dict[object, Analysis] = field(default_factory=dict)  # by number, unless that is used twice

    @property
    def analyses(self) -> list[Analysis]:
        return list(self._analyses.values())

    def apply(self, event: Event) -> None:
        kind = event["event"]
        if kind == "run":
            self.run, self.problem, self.end = event, read_problem(event["problem"]), None
            self.carry_over(self.problem, event.get("earlier", "keep"), read_design(event.get("added", {})))
        elif kind == "proposal":
            number = int(event["number"])
            self.pending[number] = Proposal(read_design(event["x"]), event["rule"], event.get("notes", {}))
            if "replaces" in event:
                self._analyses.pop(event["replaces"], None)
            self.numbered = max(self.numbered, number)
        elif kind == "analysis":
            analysis = read_analysis(event)
            number = analysis.number
            self.pending.pop(number, None)
            # A result that comes late takes the place of the failure that was recorded for it.
            if number in self._analyses and self._analyses[number].failure is not None:
                del self._analyses[number]
            self._analyses[analysis if number in self._analyses else number] = analysis
            self.numbered = max(self.numbered, number)
        elif kind == "revision":
            self.revise([read_revision(event)])
        elif kind == "end":
            self.end = event
            self.revised_at_end = max((analysis.revised for analysis in self._analyses.values()), default=0)
        # Other kinds are passed over: a later version may add some without changing the format.

    def revise(self, revisions: Iterable[Analysis]) -> None:
        self._analyses |= {analysis.number: analysis for analysis in revisions}

    def carry_over(self, problem: Problem, earlier: str, added: Mapping[str, Any]) -> None:
        """Discard what came before a run, or give it the run's variables."""
        if earlier == "discard":
            self._analyses, self.pending = {}, {}
        names = list(problem.variables)

        def adapt(x: Design) -> Design:
            return {name: (x | dict(added))[name] for name in names if name in x or name in added}

        self._analyses |= {
            k: replace(a, x=adapt(a.x)) for k, a in self._analyses.items() if list(a.x) != names
        }
        self.pending = {number: replace(p, x=adapt(p.x)) for number, p in self.pending.items()}

    def reopen_failures(self, problem: Problem) -> list[Event]:
        """Apply and return the proposals that replace each failure whose design could be run again."""
        events: list[Event] = []
        observations = Record(problem, self.analyses).observations
        succeeded = [a.x for a in self.analyses if observations.failure(a) is None and not a.withdrawn]
        for failure in [analysis for analysis in observations.failed if not analysis.imported]:
            x = failure.x
            if _may_run(problem, x, failure.rule) and x not in succeeded:
                event = proposal_event(self.numbered + 1, Proposal(x, failure.rule, failure.notes))
                events.append(event | {"replaces": failure.number})
                self.apply(events[-1])
        return events

    def fill(self, record: Record) -> None:
        """Put the analyses into an empty record, and the pending designs that its problem still allows."""
        problem = record.problem
        for analysis in self.analyses:
            if analysis.x.keys() == problem.variables.keys():  # not so if a run's line was deleted
                record.add(analysis)
        for number, proposal in self.pending.items():
            if _may_run(problem, proposal.x, proposal.rule) and record.may_propose(proposal):
                record.pending[number] = proposal


def _may_run(problem: Problem, x: Design, rule: str) -> bool:
    return (problem.admits(x) if rule == SCATTER else problem.contains(x)) and problem.snap(dict(x)) == x


def replay(path: Path) -> Replay:
    """Read a journal without writing to it. A missing file is an empty journal."""
    state, reader = Replay(), Reader(path)
    for number, event in reader if path.exists() else ():
        try:
            state.apply(event)
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise reader.damage(number, f"it does not hold what it should ({error!r})") from None
    state.length = reader.length
    return state
