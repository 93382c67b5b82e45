"""Every run of a stage, by its inputs, so that none is made twice; and what they add up to for a design."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from optimizers.record.analysis import Analysis, Proposal
from problems.problem import Problem
from problems.variables import Design

Key = tuple[Any, ...]


@dataclass
class Standing:
    """How far the runs so far take one design. Stages are in the order in which they can run.

    Attributes
    ----------
    runs : the stages that have been run on its inputs, failed ones too.
    due : those that could start now, each with the key of its inputs.
    missing : those, and the ones that wait for them.
    barred : those that its ``only_if`` rules out, and the ones after them.
    """

    runs: dict[str, Analysis] = field(default_factory=dict)
    due: dict[str, Key] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)
    barred: list[str] = field(default_factory=list)

    @property
    def failed(self) -> str | None:
        return next((name for name, run in self.runs.items() if run.failure is not None), None)

    @property
    def responses(self) -> dict[str, Any]:
        return {name: value for run in self.runs.values() for name, value in run.responses.items()}


class StageRuns:
    """A run is an `Analysis` of one stage: it has the number and the `x` of the design that asked for it.

    Attributes
    ----------
    paid : the cost of each run, withdrawn ones too, by its stage and its number.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._runs: dict[Key, Analysis] = {}
        self.paid: dict[tuple[str, int], float] = {}

    def of_stage(self, stage: str) -> list[Analysis]:
        """Its runs, oldest first."""
        return [run for key, run in self._runs.items() if key[0] == stage]

    def add(self, stage: str, run: Analysis, is_paid: bool = True) -> None:
        """Take a run, after those that feed it. One that lacks a response which is now needed is not kept.

        The first success on the same inputs stands. A later one was run for its files, and adds its folder.
        """
        if stage in self._problem.stages and run.x.keys() == self._problem.variables.keys():
            if is_paid:
                self.paid[stage, run.number] = self._problem.cost_of(run.x, [stage])
            key = self.key(stage, run.x, run.number, self.known(run.x, run.number))
            if not key or not (run.failure or run.responses.keys() >= set(self._problem.needed_of(stage))):
                return
            if (old := self._runs.get(key)) is None or old.failure and not run.failure:
                self._runs[key] = run
            elif is_paid and run.folder and not run.failure:
                self._runs[key] = replace(run, responses=old.responses, gradients=old.gradients)

    def copy(self) -> "StageRuns":
        other = StageRuns(self._problem)
        other._runs, other.paid = dict(self._runs), dict(self.paid)
        return other

    def add_from(self, analysis: Analysis) -> None:
        """Take the runs that make up a design's analysis. One that was made whole stands for all of them."""
        for stage, link in self._problem.stages.items():
            if analysis.withdrawn:
                if analysis.withdrawn.stages.get(stage, {}).get("number") == analysis.number:
                    self.paid[stage, analysis.number] = self._problem.cost_of(analysis.x, [stage])
                continue
            found = {name: analysis.responses[name] for name in link.responses if name in analysis.responses}
            slopes = {name: analysis.gradients[name] for name in found if name in analysis.gradients}
            if details := analysis.stages.get(stage):
                own: dict[str, Any] = {
                    name: details.get(name) for name in ("number", "failure", "seconds", "folder")
                }
                run = Analysis(x=analysis.x, responses=found, gradients=slopes, **own)
                self.add(stage, run, run.number == analysis.number and not analysis.imported)
            elif not analysis.stages and stage in stages_shown(self._problem, analysis):
                self.add(stage, Analysis(analysis.number, analysis.x, found, slopes), False)

    def known(self, x: Design, number: int = 0) -> dict[str, Analysis]:
        """The runs on the design's inputs, whatever any ``only_if`` says."""
        runs: dict[str, Analysis] = {}
        for stage in self._problem.stages:
            if run := self._runs.get(self.key(stage, x, number, runs)):
                runs[stage] = run
        return runs

    def standing(self, x: Design, number: int = 0) -> Standing:
        """A noisy stage is run afresh for each design, so it goes by the design's `number` too."""
        found = Standing()
        for stage, link in self._problem.stages.items():
            if not link.after.isdisjoint(found.barred):
                found.barred.append(stage)
            elif not all(other in found.runs and not found.runs[other].failure for other in link.after):
                found.missing.append(stage)
            elif not all(c.check(found.responses | x).satisfied for c in link.conditions):
                found.barred.append(stage)
            elif (key := self.key(stage, x, number, found.runs)) in self._runs:
                found.runs[stage] = self._runs[key]
            else:
                found.missing.append(stage)
                found.due[stage] = key
        return found

    def inputs(self, stage: str, x: Design, runs: Mapping[str, Analysis]) -> Design:
        """What the stage is given, with each array variable's entries apart."""
        link = self._problem.stages[stage]
        fed = {name: runs[other].responses[name] for name, other in link.fed.items()}
        return {name: x[name] for name in link.variables} | fed

    def analysis(self, number: int, proposal: Proposal | Analysis) -> Analysis:
        """The design's row of the record, from the runs so far. Its `seconds` are those of its own runs."""
        standing = self.standing(proposal.x, number)
        runs, failed = standing.runs, standing.failed
        own = [run for run in runs.values() if run.number == number]
        details = ("number", "failure", "seconds", "folder")
        stages = {s: {k: v for k in details if (v := getattr(run, k))} for s, run in runs.items()}
        analysis = Analysis(
            number,
            proposal.x,
            standing.responses,
            {name: slopes for run in runs.values() for name, slopes in run.gradients.items()},
            rule=proposal.rule,
            notes=proposal.notes,
            seconds=sum(run.seconds or 0.0 for run in own) or None,
            folder=last_folder(stages),
            units={name: unit for run in runs.values() for name, unit in run.units.items()},
            stages=stages,
        )
        if failed is None:
            return analysis
        return replace(analysis, failure=failure_of(stages), traceback=runs[failed].traceback)

    def key(self, stage: str, x: Design, number: int, runs: Mapping[str, Analysis]) -> Key:
        """Empty if a stage that feeds it has not been run."""
        link = self._problem.stages[stage]
        if not all(other in runs and not runs[other].failure for other in link.upstream):
            return ()
        if not all(name in runs[other].responses for name, other in link.fed.items()):
            return ()
        values = (
            v.tobytes() if isinstance(v, np.ndarray) else v for v in self.inputs(stage, x, runs).values()
        )
        files = (self.key(other, x, number, runs) for other in link.given.takes)
        return stage, *values, *files, number * any(map(self._problem.is_noisy, link.responses))


def stages_shown(problem: Problem, analysis: Analysis) -> list[str]:
    """The stages that its responses show to have been run, with those that gave them nothing but files."""
    given, links = analysis.responses.keys(), problem.stages
    enough = [name for name in links if given >= set(problem.needed_of(name))]
    if analysis.failure is None and given >= set(problem.responses):
        return enough
    shown = [name for name in enough if not given.isdisjoint(links[name].responses)]
    return [name for name in enough if name in shown or any(name in links[s].upstream for s in shown)]


def failure_of(stages: Mapping[str, Mapping[str, Any]]) -> str | None:
    """That of a row with these `Analysis.stages`."""
    return next(
        (f"Stage {name} failed. {run['failure']}" for name, run in stages.items() if "failure" in run), None
    )


def failed_stage(failure: str) -> tuple[str | None, str]:
    """The stage that a row's failure names, if any, and the reason itself."""
    found = re.fullmatch(r"Stage (\S+) failed\. (.+)", failure, re.DOTALL)
    return (found[1], found[2]) if found else (None, failure)


def last_folder(stages: Mapping[str, Mapping[str, Any]]) -> str | None:
    """The folder that stands for a row with these `Analysis.stages`: a failure's, or else the last."""
    runs = [run for run in stages.values() if "failure" in run][:1] or reversed(list(stages.values()))
    return next((run["folder"] for run in runs if "folder" in run), None)
