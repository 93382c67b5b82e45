"""Why a study has no result."""

from optimizers.findings import Finding, in_words
from optimizers.record.analysis import Analysis
from optimizers.record.outcome import cause_of
from optimizers.record.record import Record
from optimizers.record.spending import unmet_conditions
from optimizers.results.failing import advised, true_charges

MISREAD_ARGUMENT = ("KeyError", "TypeError", "AttributeError")  # from x[0], f(a, b) and x.a


def why_nothing(record: Record) -> str:
    if not record.analyses:
        return "There is no result yet, because no analysis has finished."
    if not record.usable and (numbers := [a.number for a in record.analyses if a.withdrawn]):
        return f"There is no result. {Finding('withdrawn', analyses=numbers)}"
    if len(failed := record.observations.failed) == len(record.analyses):
        return _all_failed("analysis", failed)
    for source, charges in true_charges(record).items():
        own = [a for a in failed if any(a.number == charge.number and charge.failure for charge in charges)]
        if len(own) == len(charges):
            return _all_failed(source.noun(record.problem), own)
    return in_words(advised([_lack(record)], record))


def _all_failed(what: str, failed: list[Analysis]) -> str:
    last = failed[-1]
    place = f", in {last.folder}," if last.folder else ""
    hint = ""
    if cause_of(str(last.failure)) in MISREAD_ARGUMENT:
        hint = "The analysis is called with one argument, a dict of the variables' values by name. "
    return (
        f"Every {what} failed ({len(failed)} so far). Repair the analysis, or give a starting "
        f"design at which it works. {hint}The last one{place} failed with:\n"
        f"{last.traceback or last.failure}"
    )


def _lack(record: Record) -> Finding:
    problem, good = record.problem, record.observations.good
    if any(problem.is_true(analysis.x) for analysis in good):
        return Finding("no-result", lacks="lies within the bounds")
    partial = [analysis for analysis in record.analyses if record.is_partial(analysis)]
    true = [analysis for analysis in partial if problem.is_true(analysis.x)]
    unmet = [unmet_conditions(problem, analysis) for analysis in (true if true or good else partial)]
    if unmet and all(unmet):
        return Finding("all-ruled-out", constraints=list(dict.fromkeys(t for own in unmet for t in own)))
    if good and not true:
        return Finding("no-result", lacks="is at the true fidelity")
    if problem.stages:
        return Finding("no-result", lacks="has had every stage run" + " at the true fidelity" * bool(good))
    return Finding("no-result", lacks="has all the responses that the problem uses")
