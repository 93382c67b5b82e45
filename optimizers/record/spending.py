"""What was paid for, where there are stages or fidelities, and how far each analysis went."""

from collections.abc import Iterable
from itertools import dropwhile
from typing import Any, NamedTuple

from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from problems.problem import Problem
from problems.variables import Design

WHOLE, CHEAP, PARTIAL, RULED_OUT = "whole", "cheap", "partial", "ruled out"
COSTED = ("cost", "stages", "status")  # the last columns of a history, where analyses differ in cost


class Source(NamedTuple):
    """A stage, or None for the whole analysis; and a level, or None if the level has no bearing on it."""

    stage: str | None
    level: Any

    @classmethod
    def of(cls, problem: Problem, x: Design, stage: str | None = None) -> "Source":
        bears = stage is None or problem.fidelity in problem.stages[stage].depends_on
        return cls(stage, x.get(problem.fidelity or "") if bears else None)

    def is_true(self, problem: Problem) -> bool:
        return self.level is None or problem.is_true({problem.fidelity or "": self.level})

    def label(self, problem: Problem) -> str:
        """Such as "crash", "mesh = 10" or "crash at mesh = 10"."""
        level = "" if self.level is None else level_in_words(problem, self.level)
        return " at ".join(filter(None, (self.stage, level))) or "all stages at once"

    def noun(self, problem: Problem, plural: bool = False) -> str:
        """Such as "run of crash" or "analyses at mesh = 3"."""
        if self.stage is None and self.level is not None:
            return f"{'analyses' if plural else 'analysis'} at {self.label(problem)}"
        return f"run{'s' * plural} of {self.label(problem)}"


class Charge(NamedTuple):
    """One run of a stage, or one analysis without stages, and the `number` of the analysis that paid."""

    number: int
    source: Source
    cost: float
    seconds: float | None
    failure: str | None


def charges(record: Record) -> list[Charge]:
    """They add up to the record's cost. The finished stages of pending designs come last."""
    problem, paid = record.problem, record.runs.paid
    found = [charge for analysis in record.analyses for charge in charges_of(record, analysis)]
    return found + [
        Charge(
            run.number, Source.of(problem, run.x, stage), paid[stage, run.number], run.seconds, run.failure
        )
        for stage in problem.stages
        for run in record.runs.of_stage(stage)
        if run.number in record.pending and (stage, run.number) in paid
    ]


def charges_of(record: Record, analysis: Analysis) -> list[Charge]:
    """There is none for a run that it shares with an earlier analysis. A penalty is its stage's failure."""
    problem, number, runs = record.problem, analysis.number, (analysis.withdrawn or analysis).stages
    if analysis.imported:
        return []
    if not (runs and problem.stages):
        source, cost = Source.of(problem, analysis.x), problem.cost_of(analysis.x)
        return [Charge(number, source, cost, analysis.seconds, record.failure(analysis))]
    found, penalty = [], record.observations.penalised.get(analysis)
    for stage, link in problem.stages.items():
        if (stage, number) in record.runs.paid:
            run, source = runs.get(stage, {}), Source.of(problem, analysis.x, stage)
            failed = "failure" in run or (penalty and penalty.response in link.responses)
            failure = (record.failure(analysis) or run.get("failure")) if failed else None
            found.append(Charge(number, source, record.runs.paid[stage, number], run.get("seconds"), failure))
    return found


def shortfalls(record: Record, analysis: Analysis) -> list[str]:
    """What keeps it from being whole and true: `CHEAP`, and one of `PARTIAL` and `RULED_OUT`."""
    found = [CHEAP] * (not record.problem.is_true(analysis.x))
    if record.is_partial(analysis):
        found.append(RULED_OUT if unmet_conditions(record.problem, analysis) else PARTIAL)
    return found


def unmet_conditions(problem: Problem, analysis: Analysis) -> list[str]:
    """The texts of the ``only_if`` that its own values break."""
    values = analysis.responses | analysis.x
    conditions = (c for link in problem.stages.values() for c in link.conditions)
    return [c.text for c in conditions if values.keys() >= set(c.names) and not c.check(values).satisfied]


def costed_among(names: Iterable[str]) -> list[str]:
    """The `COSTED` columns of a history, as they are spelt there. A user's own "cost" comes before them."""
    later = dropwhile(lambda name: name.rstrip("_") != "folder", names)
    found = {name.rstrip("_"): name for name in later if name.rstrip("_") in COSTED}
    return list(found.values()) if found.keys() >= {"cost", "status"} else []


def level_dependent(problem: Problem, response: str) -> bool:
    """Whether the fidelity bears on the response, as it does on all where there are no stages."""
    stage = problem.stage_giving(response)
    return problem.fidelity in (problem.stages[stage].depends_on if stage else problem.variables)


def true_responses(problem: Problem, analysis: Analysis) -> dict[str, Any]:
    """Of a cheap analysis, only those of the stages on which the level has no bearing."""
    is_true = problem.is_true(analysis.x)
    return {k: v for k, v in analysis.responses.items() if is_true or not level_dependent(problem, k)}


def level_in_words(problem: Problem, level: Any) -> str:
    return (
        f"{problem.fidelity} = {level:.7g}" if isinstance(level, float) else f"{problem.fidelity} = {level}"
    )


def short_label(problem: Problem) -> str:
    """What the analyses are called that are not whole and true."""
    return " or ".join([CHEAP] * bool(problem.fidelity) + [PARTIAL] * bool(problem.stages))


def cost_unit(problem: Problem) -> str:
    """What a cost of 1 buys, in the plural."""
    return f"{'whole ' * bool(problem.stages)}{'true ' * bool(problem.fidelity)}analyses"
