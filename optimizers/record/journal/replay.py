"""What a journal's events add up to."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from optimizers.record.analysis import COMPLETE, SCATTER, Analysis, Proposal
from optimizers.record.folders import paid_for, stage_folder
from optimizers.record.journal.events import (
    proposal_event,
    read_analysis,
    read_design,
    read_problem,
    read_revision,
)
from optimizers.record.journal.lines import Event, Reader
from optimizers.record.record import Record
from optimizers.record.stage_runs import last_folder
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
    runs: dict[tuple[str, int], Analysis] = field(default_factory=dict)  # of stages, that no row holds
    numbered: int = 0
    length: int = 0  # bytes, without a torn last line
    _analyses: dict[object, Analysis] = field(default_factory=dict)  # by number, unless that is used twice

    @property
    def analyses(self) -> list[Analysis]:
        return list(self._analyses.values())

    def apply(self, event: Event) -> None:
        kind = event["event"]
        if kind == "run":
            self.set_aside(event.get("set_aside", ()))
            self.run, self.problem, self.end = event, read_problem(event["problem"]), None
            self.carry_over(self.problem, event.get("earlier", "keep"), read_design(event.get("added", {})))
        elif kind == "proposal":
            number = int(event["number"])
            self.pending[number] = Proposal(read_design(event["x"]), event["rule"], event.get("notes", {}))
            if "replaces" in event:
                self._reopen(event["replaces"], number)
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
            for stage in analysis.stages:
                self.runs.pop((stage, number), None)
        elif kind == "stage":
            run = read_analysis(event)
            self.runs[str(event["stage"]), run.number] = run
        elif kind == "revision":
            self.revise([read_revision(event)])
        elif kind == "end":
            self.end = event
            self.revised_at_end = max((analysis.revised for analysis in self._analyses.values()), default=0)
        # Other kinds are passed over: a later version may add some without changing the format.

    def unrecorded(self, directory: Path, stages: Collection[str] | None = None) -> list[int]:
        """The pending designs for which a solver has finished or is at work, in these stages or in any."""
        links = self.problem.stages if self.problem else {}
        found = set() if links else set(paid_for(directory, self.pending))
        for stage in links if stages is None else stages:
            open_ = (number for number in self.pending if (stage, number) not in self.runs)
            found.update(paid_for(stage_folder(directory, stage), open_))
        return sorted(found)

    def revise(self, revisions: Iterable[Analysis]) -> None:
        self._analyses |= {analysis.number: analysis for analysis in revisions}

    def _reopen(self, failed: int, number: int) -> None:
        """Of a design in stages, only the one that failed is taken out: the others have been paid for."""
        analysis = self._analyses.pop(failed, None)
        self.runs = {key: run for key, run in self.runs.items() if run.failure is None}
        runs = analysis.stages if analysis else {}
        kept = {stage: run for stage, run in runs.items() if "failure" not in run}
        if analysis and 0 < len(kept) < len(runs):
            self._analyses[failed] = replace(analysis, failure=None, traceback=None, stages=kept)

    def set_aside(self, stages: Collection[str]) -> None:
        """Take these stages' results out of the analyses, as the last run's problem had them."""
        links = self.problem.stages if self.problem and stages else {}
        gone = {name for stage in stages if stage in links for name in links[stage].responses}

        def without(old: Analysis) -> Analysis:
            whole = {} if old.failure else {stage: {"number": old.number} for stage in links}
            kept = {stage: run for stage, run in (old.stages or whole).items() if stage not in stages}
            failed = any("failure" in run for run in kept.values())
            return replace(
                old,
                responses={name: value for name, value in old.responses.items() if name not in gone},
                gradients={name: value for name, value in old.gradients.items() if name not in gone},
                failure=old.failure if failed else None,
                folder=old.folder if not old.stages else last_folder(kept),
                stages=kept,
                revised=self.numbered,
                withdrawn=old.withdrawn and without(old.withdrawn),
            )

        if links:
            rows = {key: without(analysis) for key, analysis in self._analyses.items()}
            self._analyses = {key: row for key, row in rows.items() if (row.withdrawn or row).stages}
            self.runs = {key: run for key, run in self.runs.items() if key[0] not in stages}

    def carry_over(self, problem: Problem, earlier: str, added: Mapping[str, Any]) -> None:
        """Discard what came before a run, or give it the run's variables."""
        if earlier == "discard":
            self._analyses, self.pending, self.runs = {}, {}, {}
        names = list(problem.variables)

        def adapt(x: Design) -> Design:
            return {name: (x | dict(added))[name] for name in names if name in x or name in added}

        self._analyses |= {
            k: replace(a, x=adapt(a.x)) for k, a in self._analyses.items() if list(a.x) != names
        }
        self.runs = {key: replace(run, x=adapt(run.x)) for key, run in self.runs.items()}
        self.pending = {number: replace(p, x=adapt(p.x)) for number, p in self.pending.items()}

    def reopen_failures(self, problem: Problem) -> list[Event]:
        """Apply and return the proposals that replace each failure whose design could be run again."""
        events: list[Event] = []
        record = Record(problem, self.analyses)
        observations = record.observations
        succeeded = [
            a.x for a in self.analyses if not (observations.failure(a) or a.withdrawn or record.is_partial(a))
        ]
        for failure in [analysis for analysis in observations.failed if not analysis.imported]:
            x = failure.x
            if _may_run(problem, x, failure.rule) and x not in succeeded:
                rule = COMPLETE if len(failure.stages) > 1 else failure.rule
                event = proposal_event(self.numbered + 1, Proposal(x, rule, failure.notes))
                events.append(event | {"replaces": failure.number})
                self.apply(events[-1])
        return events

    def fill(self, record: Record) -> None:
        """Put the analyses into an empty record, and the pending designs that its problem still allows."""
        problem = record.problem
        for analysis in self.analyses:
            if analysis.x.keys() == problem.variables.keys():  # not so if a run's line was deleted
                record.add(analysis)
        for (stage, _), run in self.runs.items():
            record.runs.add(stage, run)
        for number, proposal in self.pending.items():
            if _may_run(problem, proposal.x, proposal.rule) and record.may_propose(proposal):
                record.pending[number] = proposal


def _may_run(problem: Problem, x: Design, rule: str) -> bool:
    true = problem.at_truth(x)
    return (problem.admits(true) if rule == SCATTER else problem.contains(true)) and problem.snap(
        dict(x)
    ) == x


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
