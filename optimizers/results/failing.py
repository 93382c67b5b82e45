"""What a study must say of its failures: penalties, a model that raised, and analyses that keep failing."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import takewhile
from typing import Any

from optimizers.findings import Finding
from optimizers.record.analysis import MODEL_FAILED, Analysis
from optimizers.record.observations import Penalty
from optimizers.record.record import Record
from optimizers.record.spending import Charge, Source, charges

# A study keeps failing if MANY of its LATEST analyses failed: most of a stretch that is short enough to
# forget the failures with which a search may begin.
LATEST, MANY = 8, 5


def failing_penalty(record: Record, settings: Mapping[str, Any]) -> Finding | None:
    """The first penalty that the run's method takes as a failure: one in a response that it models."""
    observations, method, names = record.observations, settings.get("method"), record.problem.responses
    if method == "explore":
        named = (settings.get("options") or {}).get("responses") or record.problem.shown(
            observations.responses
        )
        names = (*names, *([named] if isinstance(named, str) else named))
    return _first(
        "penalty", observations.penalties(observations.modelled if method == "propagate" else names)
    )


def penalty_remarks(record: Record, settings: Mapping[str, Any]) -> Iterator[Finding]:
    """That penalty; or else the first in any other response, where it is only a missing value."""
    shown = record.problem.shown(record.observations.responses)
    if found := failing_penalty(record, settings) or _first(
        "penalty-unused", record.observations.penalties(shown)
    ):
        yield found


def _first(kind: str, penalties: Mapping[Analysis, Penalty]) -> Finding | None:
    for analysis, penalty in penalties.items():
        return Finding(kind, **penalty._asdict(), analysis=analysis.number, count=len(penalties))
    return None


def overruled_remarks(record: Record) -> Iterator[Finding]:
    """A penalty is only inferred, so the user must hear if that decided the answer or the front."""
    problem, judge = record.problem, record.judge
    for analysis in record.observations.penalised if problem.has_best else ():
        as_real = problem.assess(analysis.x, analysis.responses)
        if as_real.feasible and problem.contains(analysis.x):
            leaders = judge.front() or filter(None, [judge.best()])
            rivals = [one.assessment for one in leaders if one.feasible]
            own, *others = (problem.signs * (one.funs or one.fun) for one in (as_real, *rivals))
            if all((own < other).any() for other in others):
                yield Finding("penalty-would-win", analysis=analysis.number)
                return


def model_remarks(record: Record) -> Iterator[Finding]:
    """The model's error, if it has kept any of the latest designs from being chosen with care."""
    if errors := [a.notes[MODEL_FAILED] for a in record.analyses[-LATEST:] if MODEL_FAILED in a.notes]:
        count = sum(MODEL_FAILED in analysis.notes for analysis in record.analyses)
        yield Finding("model-failed", error=errors[-1], count=count)


def recent_failures(record: Record) -> Finding | None:
    """A finding that counts them, if the study keeps failing."""
    for source, own in true_charges(record).items():
        if figures := _counted([charge.failure is not None for charge in own]):
            return Finding("keeps-failing", **figures, what=source.noun(record.problem, plural=True))
    figures = _counted([record.failure(a) is not None for a in record.analyses if not a.imported])
    return Finding("keeps-failing", **figures) if figures else None


def true_charges(record: Record) -> dict[Source, list[Charge]]:
    """The runs of each stage at the true level, whose failures the successes of cheaper runs would hide."""
    found: dict[Source, list[Charge]] = {}
    for charge in charges(record) if record.problem.is_costed else ():
        if charge.source.is_true(record.problem):
            found.setdefault(charge.source, []).append(charge)
    return found


def _counted(failed: list[bool]) -> dict[str, int]:
    if sum(latest := failed[-LATEST:]) < MANY:
        return {}
    if (in_a_row := len(list(takewhile(bool, reversed(failed))))) >= MANY:
        return {"failed": in_a_row, "latest": in_a_row}
    return {"failed": sum(latest), "latest": len(latest)}


def tempered(findings: Iterable[Finding], record: Record) -> tuple[Finding, ...]:
    """The findings, with no advice to raise the budget if the study keeps failing."""
    return tuple(map(Finding.amid_failures, findings) if recent_failures(record) else findings)


def advised(findings: Iterable[Finding], record: Record) -> tuple[Finding, ...]:
    """As `tempered`, followed by the failures' own remedy."""
    return *tempered(findings, record), *filter(None, [recent_failures(record)])
