"""Advice for a study whose analyses keep failing, where a larger budget would buy only more failures."""

from collections.abc import Iterable, Sequence
from itertools import takewhile

from optimizers.findings import Finding
from optimizers.record.analysis import Analysis

# A study keeps failing if MANY of its LATEST analyses failed: most of a stretch that is short enough to
# forget the failures with which a search may begin.
LATEST, MANY = 8, 5


def recent_failures(analyses: Sequence[Analysis]) -> Finding | None:
    """A finding that counts them, if the study keeps failing."""
    failed = [analysis.failure is not None for analysis in analyses if not analysis.imported]
    if sum(latest := failed[-LATEST:]) < MANY:
        return None
    if (in_a_row := len(list(takewhile(bool, reversed(failed))))) >= MANY:
        return Finding("keeps-failing", failed=in_a_row, latest=in_a_row)
    return Finding("keeps-failing", failed=sum(latest), latest=len(latest))


def tempered(findings: Iterable[Finding], analyses: Sequence[Analysis]) -> tuple[Finding, ...]:
    """The findings, with no advice to raise the budget if the study keeps failing."""
    return tuple(map(Finding.amid_failures, findings) if recent_failures(analyses) else findings)


def advised(findings: Iterable[Finding], analyses: Sequence[Analysis]) -> tuple[Finding, ...]:
    """As `tempered`, followed by the failures' own remedy."""
    return *tempered(findings, analyses), *filter(None, [recent_failures(analyses)])
