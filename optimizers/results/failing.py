"""What a study must say of its failures: penalties, a model that raised, and analyses that keep failing."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import takewhile
from typing import Any

from optimizers.findings import Finding
from optimizers.record.analysis import MODEL_FAILED
from optimizers.record.judge import Verdict
from optimizers.record.record import Record

# A study keeps failing if MANY of its LATEST analyses failed: most of a stretch that is short enough to
# forget the failures with which a search may begin.
LATEST, MANY = 8, 5


def penalty_remarks(record: Record, settings: Mapping[str, Any]) -> Iterator[Finding]:
    """The first penalty among the responses that the run's method models."""
    observations, names = record.observations, record.observations.modelled
    if settings.get("method") == "explore":
        named = (settings.get("options") or {}).get("responses") or record.problem.shown(
            observations.responses
        )
        names = (*record.problem.responses, *([named] if isinstance(named, str) else named))
    if penalties := observations.penalties(names):
        analysis, penalty = next(iter(penalties.items()))
        yield Finding("penalty", **penalty._asdict(), analysis=analysis.number, count=len(penalties))


def overruled_remarks(record: Record, best: Verdict) -> Iterator[Finding]:
    """A penalty is only inferred, so the user must hear if that decided the answer."""
    problem, rank = record.problem, record.judge.rank
    for analysis in record.observations.penalised if problem.has_best and not problem.is_estimated else ():
        as_real = Verdict(
            analysis, problem.assess(analysis.x, analysis.responses), problem.contains(analysis.x)
        )
        if as_real.feasible and rank(as_real) < rank(best):
            yield Finding("penalty-would-win", analysis=analysis.number)
            return


def model_remarks(record: Record) -> Iterator[Finding]:
    """The model's error, if it has kept any of the latest designs from being chosen with care."""
    if errors := [a.notes[MODEL_FAILED] for a in record.analyses[-LATEST:] if MODEL_FAILED in a.notes]:
        count = sum(MODEL_FAILED in analysis.notes for analysis in record.analyses)
        yield Finding("model-failed", error=errors[-1], count=count)


def recent_failures(record: Record) -> Finding | None:
    """A finding that counts them, if the study keeps failing."""
    failed = [record.failure(analysis) is not None for analysis in record.analyses if not analysis.imported]
    if sum(latest := failed[-LATEST:]) < MANY:
        return None
    if (in_a_row := len(list(takewhile(bool, reversed(failed))))) >= MANY:
        return Finding("keeps-failing", failed=in_a_row, latest=in_a_row)
    return Finding("keeps-failing", failed=sum(latest), latest=len(latest))


def tempered(findings: Iterable[Finding], record: Record) -> tuple[Finding, ...]:
    """The findings, with no advice to raise the budget if the study keeps failing."""
    return tuple(map(Finding.amid_failures, findings) if recent_failures(record) else findings)


def advised(findings: Iterable[Finding], record: Record) -> tuple[Finding, ...]:
    """As `tempered`, followed by the failures' own remedy."""
    return *tempered(findings, record), *filter(None, [recent_failures(record)])
