"""A study as the subject of a page."""

import numpy as np

from optimizers.findings import Finding
from optimizers.modelling.fitted import FittedProblem
from optimizers.record.observations import FAILURES, Status
from optimizers.record.spending import cost_unit, short_label
from optimizers.results.loops import guess_entries
from voropt.report.errors import ReportError
from voropt.report.numbers.front import Front
from voropt.report.numbers.run import Run
from voropt.report.text import count
from voropt.whatif.posteriors import about_the_best
from voropt.whatif.subject import Analysed, Response, Subject
from voropt.whatif.whole_box import over_the_box

_FIT_INSTEAD = "Save a model of its responses with `voropt fit`, and give that to `voropt whatif`."


def of_study(run: Run) -> Subject:
    """Raises ReportError while the analyses cannot carry a model."""
    problem, record = run.problem, run.record
    if problem.statistics:
        raise ReportError(
            f"A page cannot follow statistics such as expected(...), which take many designs. {_FIT_INSTEAD}"
        )
    if not (problem.lower < problem.upper).any():
        raise ReportError(f"No variable of this study can be chosen. {_FIT_INSTEAD}")
    start, best = problem.encode(run.best_x), record.judge.best()
    if problem.has_front or problem.is_estimated or not problem.has_best:
        responses, band = over_the_box(record)
    else:
        responses, band = about_the_best(FittedProblem(record))
    tolerances = {check.constraint.text: check.tolerance for check in best.assessment.checks} if best else {}
    subject = Subject(run.title, problem.variables, problem.units, start, run.best_name, responses, band)
    if problem.has_objective:
        subject.objectives = list(zip(problem.objectives, problem.signs.tolist(), strict=True))
    subject.limits = [(limit, tolerances.get(limit.text) or limit.tolerance) for limit in problem.constraints]
    subject.analyses = _analyses(run, responses)
    if problem.has_front and run.best.feasible:
        subject.front = [verdict.analysis.number for verdict in Front(run).verdicts]
    subject.notices = [finding.text for finding in run.findings if finding.weight == "warning"]
    if guessed := guess_entries(problem):
        subject.notices.append(Finding("guesses-free", inputs=guessed).text)
    if short := int((run.standing.cheap | run.standing.partial).sum()):
        left_out = count(short, f"{short_label(problem)} analysis", f"{short_label(problem)} analyses")
        subject.notices.append(f"This page lists only {cost_unit(problem)}, and leaves out {left_out}.")
    if run.predicted:
        subject.truth = "saved model"
        files = ", ".join(run.predicted["files"])
        subject.notices.append(f"Nothing was analysed. Every value in this study was predicted by {files}.")
    return subject


def _analyses(run: Run, responses: list[Response]) -> list[Analysed]:
    """All but those that are withdrawn, cheap or partial, or that belong to other constants or variables."""
    observations, standing = run.record.observations, run.standing
    x, status = observations.x, observations.status()
    y = np.hstack([np.empty((len(x), 0)), *(observations.values(one.name) for one in responses)])
    words = np.where(standing.feasible, "feasible", "infeasible").astype(object)
    words[status == Status.INCOMPLETE], words[np.isin(status, FAILURES)] = "unjudged", "failed"
    rows = np.flatnonzero(observations.placed() & (status != Status.WITHDRAWN) & ~standing.partial)
    return [Analysed(int(standing.number[row]), words[row], x[row], y[row]) for row in rows]
