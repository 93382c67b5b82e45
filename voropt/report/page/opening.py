"""The sentences that open a report: what was found, how sure that is, and what to do next."""

from dataclasses import dataclass

from optimizers.estimation.estimates import Estimate
from optimizers.findings import Weight, in_words
from optimizers.modelling.identifiability import Identification
from optimizers.results.display import with_error
from optimizers.results.explored import estimates
from optimizers.results.failing import recent_failures
from optimizers.results.front import objectives_in_words
from optimizers.results.loops import loops_among
from problems.errors import percent, shorten
from problems.expressions.parser import RAREST
from problems.problem import Problem
from voropt.report.numbers.curves import lacks_intervals
from voropt.report.numbers.run import Run
from voropt.report.page.rendering import Missing
from voropt.report.text import count, number

_NEVER_CHECK = ("space-filling", "explore", "ga", "voronoi-classic", "factorial", "sweep", "listed")
_DOUBTS = [f"unverified-{cause}" for cause in ("rough", "valley", "flat", "edge", "penalty")]
_GO_ON = "Raise the budget and run the study again, which uses every analysis so far"
_PROPAGATE = "Run `voropt propagate` to see how often the scatter would make a part break a limit."
_UNKNOWN_PARAMETERS = (
    "How well the measurements fix each parameter is not known.",
    "See why under “The fit”, before you use them.",
)


@dataclass(frozen=True)
class Opening:
    """`warns` if the run's own message must not be missed."""

    found: str
    sure: str
    next: str
    warns: bool


def open_with(
    run: Run, fit: Identification | Missing | None = None, breaking: Estimate | None = None
) -> Opening:
    """`fit` is what is known of the parameters, if the study fits a model to measurements.

    `breaking` is the chance that a part made to the best design breaks a limit, if that was propagated.
    """
    warning = any(finding.weight == Weight.WARNING for finding in run.findings)
    doubt, remedy = _fit_doubt(run, fit) or _scatter_doubt(run, breaking) or ("", "")
    sure, next_step = f"{_sure(run)} {doubt}".strip(), _next(run, warning, remedy)
    if coarse := run.found("mesh-unconverged"):
        name = shorten(coarse.figures["fidelity"])
        sure += f" But the results have not converged in {name}, so even the true level is only approximate."
        next_step += f" {coarse.remedy}"
    if unread := _unread(run):
        sure += f" The run itself says: “{shorten(unread, 1000)}”"
        next_step = f"Mind what the run itself says. {next_step}"
    sure += " Mind the warning below." * warning
    return Opening(_found(run), sure, next_step, warning or not (run.result and run.result.feasible))


def _unread(run: Run) -> str:
    """What another release or a user's method has said. It may hold any caveat, so it is quoted."""
    return in_words(finding for finding in run.findings if finding.is_only_text) if run.result else ""


def _found(run: Run) -> str:
    best, problem, analyses = run.result, run.problem, run.record.analyses
    if best is None:
        failed = bool(analyses) and run.standing.failed.all()
        return "Nothing, because every analysis failed." if failed else "There is no result yet."
    if not problem.has_best:
        made = count(sum(problem.is_true(a.x) for a in run.record.observations.good), "design")
        made += ", not counting cheap or partial analyses" * bool(run.standing.short.any())
        how = "predicted" if run.predicted else "analysed"
        return f"The responses were {how} at {made}. There is no objective to rank them by."
    if not best.feasible:
        broken = sorted((check for check in best.checks if not check.satisfied), key=lambda c: c.margin)
        if not broken:
            return "No design has a value for the objective."
        more = f" and {count(len(broken) - 1, 'other limit')}" * (len(broken) > 1)
        verb = "is not known to meet" if problem.is_estimated else "breaks"
        worst = shorten(broken[0].constraint.text)
        return f"No design was found that meets every limit. The nearest {verb} {worst}{more}."
    limits = ", by the prediction" if run.predicted else ", by its estimates" * problem.is_estimated
    if problem.seeks_feasibility:
        return f"The design of analysis {best.number} meets every limit{limits}."
    if problem.has_front:
        designs = count(len(run.record.judge.front()), "design")
        return (
            f"The trade-off between the objectives holds {designs} that no other beats in all of them. "
            f"A balanced choice has {objectives_in_words(problem, best.fun, digits=4)}."
        )
    unit = problem.units.after(problem.objective)
    value = (
        ", ".join(with_error(best.fun, best.fun_error, unit)) if best.fun_error else number(best.fun) + unit
    )
    meets = f" It meets every limit{limits}." * bool(problem.constraints)
    has = "is predicted to have" if run.predicted else "has"
    return f"The best design {has} {shorten(run.objective_label)} = {value}.{meets}"


def _sure(run: Run) -> str:
    best, problem = run.result, run.problem
    if best is None:
        return "The study says nothing yet about which design is good."
    if run.predicted:
        return "These values are a saved model's predictions, and are no better than that model."
    if not problem.has_best:
        if not (found := estimates(run.record.analyses)):
            return "The error of a model of these analyses has not been estimated."
        name, error = max(found[-1]["errors"].items(), key=lambda item: item[1])
        doubt = " That estimate is untested." * bool(run.found("accuracy-untested", "model-error-untested"))
        return (
            f"A model of these analyses is least accurate in {shorten(name)}, with an estimated error of "
            f"{percent(error)} of its standard deviation."
        ) + (" From so few analyses, that estimate can be far too low." if found[-1].get("few") else doubt)
    if not best.feasible:
        return "That does not prove that no such design exists."
    if problem.is_estimated:
        cause = "noisy analyses" if problem.noisy else "a model of the scatter"
        return f"The figures are estimates from {cause}, so read them with their intervals below." + (
            " A better design may exist." * problem.has_objective
        )
    imported = run.found("best-imported")
    analysed = imported.statement if imported else f"Its values were analysed{_how(problem)}, not predicted."
    if problem.seeks_feasibility:
        return f"{analysed} Other designs may have more margin."
    if best.converged and (exhausted := run.found("exhausted")):
        return f"No better design exists. {exhausted}"
    if problem.has_front:
        return "Each of these designs was analysed, but better ones may exist."
    if best.converged and (many := run.found("many-variables")):
        slopes = "no variable's slope leads to a better design"
        return f"{analysed} The search has converged: {slopes}. {many.statement}"
    if best.converged and _unread(run):
        return f"{analysed} The search has converged."
    if best.converged:
        return (
            f"{analysed} The search has converged: no design close by is better, though a distant one may be."
        )
    return f"{analysed} The search has not confirmed that it is an optimum, so a better design may exist."


def _how(problem: Problem) -> str:
    return " in every stage" * bool(problem.stages) + " at the true level" * bool(problem.fidelity)


def _fit_doubt(run: Run, fit: Identification | Missing | None) -> tuple[str, str] | None:
    """A reason not to use even the best parameters as they are, and its remedy."""
    if fit is None or run.result is None:
        return None
    if isinstance(fit, Missing):
        return _UNKNOWN_PARAMETERS if run.result.converged else None
    if loose := [one.name for one in fit.parameters if one.state == "undetermined"]:
        return (
            f"But the measurements do not determine {shorten(', '.join(loose))}.",
            "Fix one of each group of parameters that trades off, or measure something that depends on it.",
        )
    if lacks_intervals(fit):
        return _UNKNOWN_PARAMETERS
    if fit.systematic:
        return "But the model misses something in the measurements.", "Look at the residuals under “The fit”."
    return None


def _scatter_doubt(run: Run, breaking: Estimate | None) -> tuple[str, str] | None:
    """The same for a design that meets its limits, but might not once it is made."""
    best, problem = run.result, run.problem
    if close := run.found("may-break"):
        return "Within those intervals the design may break a limit.", close.remedy
    if not (best and best.feasible and problem.constraints and problem.scatters) or problem.statistics:
        return None
    if breaking is None:
        return "The scatter of the inputs is left out of that.", _PROPAGATE * best.converged
    if breaking.high <= RAREST:
        return f"With the scatter, the chance that a part breaks a limit is under {RAREST:g}.", ""
    return (
        f"But with the scatter, an estimated {number(100 * breaking.value, 2)} % of the parts break a limit.",
        "If that is too many, limit the chance, as in `chance(stress > 250) <= 0.01`, and run again.",
    )


def _next(run: Run, warning: bool, remedy: str) -> str:
    best, problem, record = run.result, run.problem, run.record
    if run.live:
        return "Let the run finish, and write this report again."
    converged = bool(best and best.converged)
    if best is None and record.analyses and run.standing.failed.all():
        return "Read the reasons under Failures, and repair the analysis. `voropt check` tries one design."
    if not converged and (failures := recent_failures(record)):
        return f"{failures.statement} Read the reasons under Failures. {failures.remedy}"
    if warning:
        return "Settle the warning below before you use this result."
    if run.predicted and best and best.feasible and problem.has_best:
        return "Confirm the design with a real analysis."
    if remedy:
        return remedy
    if converged and (imported := run.found("best-imported")):
        return imported.remedy
    if converged:
        if not problem.has_best:
            return "No design is left to analyse. `voropt export` writes them all to a table."
        if problem.seeks_feasibility:
            return "Use this design, or name an objective to look for a better one."
        if problem.has_front:
            return "Pick a design from the trade-off below."
        if run.found("many-variables"):
            return "Use this design. To be surer of it, run a new study from another starting design."
        held = best is not None and sum(c.active for c in best.checks) > len(
            loops_among(problem, best.checks)
        )
        return "Use this design. More analyses are not needed to refine it." + (
            " To do better, relax a limit that is marked active below." * held
        )
    return _unfinished(run)


def _unfinished(run: Run) -> str:
    best, problem, record = run.result, run.problem, run.record
    if doubt := run.found(*_DOUBTS):
        return doubt.text
    if (exhausted := run.found("exhausted", "exhausted-with-failures")) and not record.pending:
        return exhausted.remedy or "Relax a limit, or allow more designs."
    if record.pending or not record.analyses:
        return "Go on with the study: run it again, or tell it the results that it waits for."
    spent = run.is_spent
    go_on = _GO_ON if spent else "Let the study run on"
    if_not = f"If not, {go_on[0].lower()}{go_on[1:]}."
    if best is None:
        return f"{go_on}."
    if not best.feasible:
        return "Check the limits and the bounds. If they are right, let the search go on" + (
            " with a larger budget." if spent else "."
        )
    if not problem.has_best:
        return "Save a model with `voropt fit`. If it is not accurate enough, explore further."
    if problem.has_front:
        return "Pick a design from the trade-off below. If the curve under Convergence still climbs, run on."
    if problem.is_estimated:
        return f"Use this design if its intervals are narrow enough. {if_not}"
    if run.settings.get("method") in _NEVER_CHECK:
        return "To refine and check this design, run the study on with the default method, 'voronoi'."
    return f"Use this design if it is good enough. {if_not}"
