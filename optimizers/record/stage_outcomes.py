"""What the caller tells of a design in stages, as a run of each stage."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from optimizers.record.analysis import Analysis, Proposal
from optimizers.record.outcome import OfStage, Outcome, failed, read_outcome
from optimizers.record.record import Record
from optimizers.record.stage_runs import Standing
from problems.errors import ProblemError, shorten, suggestion
from problems.problem import Problem
from problems.variables import Design


class StagedDesign(dict[str, Any]):
    """A design to analyse. `stages` names those to run, in an order in which they can be."""

    stages: tuple[str, ...] = ()


def by_stage(problem: Problem, told: Any) -> list[OfStage]:
    """The outcome of each stage of which an output was told. A loop's output may go by either name."""
    if isinstance(told, Outcome):
        if isinstance(told, OfStage) or told.failure is not None:
            return [told] if isinstance(told, OfStage) else []
        if not (told := told.responses):
            return []
    outputs = [name for link in problem.stages.values() for name in link.outputs]
    given: Mapping[str, Any] = dict(told) if hasattr(told, "keys") else {}
    found = []
    for stage, link in problem.stages.items():
        own = {name: given[key] for name, new in link.outputs.items() for key in (name, new) if key in given}
        if own:
            found.append(OfStage(**vars(read_outcome(problem.of_stage(stage), own)), stage=stage))
    if not found:
        hint = next(filter(None, (suggestion(str(name), outputs) for name in given)), "")
        raise ProblemError(f"Tell a dict with the outputs of at least one stage: {', '.join(outputs)}.{hint}")
    return found


def lacking(problem: Problem, outcome: OfStage) -> list[str]:
    """The outputs that are needed of a run that did not fail, and that it did not give."""
    needed = () if outcome.failure else problem.of_stage(outcome.stage).responses
    return [name for name in needed if name not in outcome.responses]


def as_run(record: Record, number: int, x: Design, outcome: OfStage) -> Analysis:
    """The run with only its stage's declared outputs, under the names that the problem knows them by."""
    problem, link = record.problem, record.problem.stages[outcome.stage]
    if names := lacking(problem, outcome):
        returned = shorten(", ".join(outcome.responses), 400) or "nothing"
        hint = suggestion(names[0], outcome.responses)
        reason = f"It did not return {names[0]!r}. It returned: {returned}.{hint}"
        outcome = replace(outcome, failure=failed(reason).failure)
    own = {name: new for name, new in link.outputs.items() if name in outcome.responses}
    responses = {new: outcome.responses[name] for name, new in own.items()}
    earlier = next((run.responses for run in record.runs.of_stage(outcome.stage) if not run.failure), {})
    for name in problem.needed_of(outcome.stage):
        if name in earlier and name in responses and np.size(responses[name]) != np.size(earlier[name]):
            sizes = f"{np.size(responses[name])} entries, but had {np.size(earlier[name])} before"
            outcome = replace(outcome, failure=f"Response {name!r} has {sizes}.")
    run = Analysis(number, x, seconds=outcome.seconds, folder=outcome.folder)
    if outcome.failure is not None:
        return replace(run, failure=outcome.failure, traceback=outcome.traceback)
    # A slope by its own variables is the whole slope only if no other stage feeds it.
    idle = dict.fromkeys(problem.variables.keys() - link.variables, 0.0)
    sloped = {} if link.upstream else {own[k]: slopes for k, slopes in outcome.gradients.items() if k in own}
    gradients = {name: slopes | idle for name, slopes in sloped.items()}
    units = {own[name]: unit for name, unit in outcome.units.items() if name in own}
    return replace(run, responses=responses, gradients=gradients, units=units)


def check_told(record: Record, outcomes: list[OfStage], standing: Standing, number: int | None) -> None:
    """Refuse what cannot be recorded, before any of it is. `number` is the design's, if it is pending."""
    problem, known = record.problem, {*standing.runs, *(outcome.stage for outcome in outcomes)}
    for outcome in outcomes:
        if names := lacking(problem, outcome):
            raise ProblemError(f"Stage {outcome.stage!r} also gives {names[0]!r}. Tell its outputs together.")
        for other in sorted(problem.stages[outcome.stage].upstream - known):
            if problem.stages[other].outputs:
                raise ProblemError(
                    f"Stage {outcome.stage!r} is fed by {other!r}. Tell that one's outputs too."
                )
    told = [standing.runs.get(outcome.stage) for outcome in outcomes]
    if number is None and (all(run and not run.failure for run in told) if told else not standing.missing):
        numbers = {run.number for run in told or standing.runs.values() if run}
        raise ProblemError(
            f"These stages are already recorded for the same inputs, in analysis {min(numbers, default=0)}. "
            "Tell them once. To correct them, drop that analysis and tell them again."
        )


def correction(record: Record, x: Design, outcomes: list[OfStage]) -> tuple[Analysis, Analysis] | None:
    """The design's withdrawn or failed analysis, and what takes its place, if these outcomes mend it."""
    old = record.find(x)
    if old is None or old.imported or not any(outcome.failure is None for outcome in outcomes):
        return None
    if not (old.withdrawn or any("failure" in old.stages.get(each.stage, ()) for each in outcomes)):
        return None
    runs = record.runs.copy()
    for outcome in with_silent_stages(record.problem, outcomes, runs.known(x, old.number)):
        runs.add(outcome.stage, as_run(record, old.number, x, outcome))
    return old, runs.analysis(old.number, Proposal(x, old.rule, old.notes))


def with_silent_stages(
    problem: Problem, outcomes: list[OfStage], runs: Mapping[str, Analysis]
) -> list[OfStage]:
    """The runs that are new, in order, with those that give only files and that they must have followed.

    One that has a folder was paid for just now, and so counts even if its inputs have been run before.
    """
    told = {outcome.stage: outcome for outcome in outcomes}
    for outcome in outcomes:
        for other in problem.stages[outcome.stage].upstream:
            if not problem.stages[other].outputs and other not in runs:
                told.setdefault(other, OfStage(stage=other))
    done = {stage for stage, run in runs.items() if not run.failure}
    done -= {outcome.stage for outcome in outcomes if outcome.folder and not outcome.failure}
    return [told[stage] for stage in problem.stages if stage in told and stage not in done]
