"""The report of a study: its numbers and figures, handed to the template."""

from pathlib import Path
from typing import Any

from optimizers.modelling.influence import influence_labels
from optimizers.modelling.limit_costs import find_costs
from optimizers.modelling.space import DesignSpace
from optimizers.results.display import tabulate_ranges
from optimizers.results.explored import estimates
from optimizers.results.failing import recent_failures
from optimizers.results.loops import guess_entries
from optimizers.results.predicted import STD_SUFFIX
from voropt.report.figures import parallel, slices
from voropt.report.figures.convergence import draw_convergence
from voropt.report.figures.errors import draw_errors
from voropt.report.figures.influence import MOST_COLUMNS, MOST_ROWS, draw_influence
from voropt.report.figures.parity import MOST_PANELS, draw_validation
from voropt.report.figures.plane import draw_plane
from voropt.report.numbers.curves import is_fit, lacks_intervals
from voropt.report.numbers.front import Front
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.run import Run
from voropt.report.page.costed import describe_costed
from voropt.report.page.design import describe_design
from voropt.report.page.effects import describe_effects
from voropt.report.page.failures import group_failures
from voropt.report.page.fit import describe_fit
from voropt.report.page.front import describe_front
from voropt.report.page.opening import open_with
from voropt.report.page.part import describe_part
from voropt.report.page.rendering import attempt, render

PANELS_IN_VIEW, PANELS_ON_A_PAGE = 12, 42  # the rest fold away, in figures that each fit a printed page
ROWS_IN_VIEW = 20  # of the influence table; the rest fold away
RULES = {
    "start": "the starting design",
    "initial": "spread over the bounds before there was a surrogate",
    "optimum": "the surrogate's optimum",
    "near": "beside the optimum, to sharpen the surrogate there",
    "probe": "beside the best design, to test the surrogate there",
    "sparse": "in the emptiest place",
    "between": "between samples, where a better design may hide",
    "error": "where it most lowers the model's error over the box",
    "trial": "in a corner or at random, to test the model's accuracy",
    "nominal": "the design whose scatter was propagated",
    "scatter": "a part as it might be made, to sharpen or to test the statistics",
    "repeat": "a design analysed again, to average out the noise",
    "hopeful": "where a better mean is most expected",
    "telling": "where it says most about which design is best",
    "complete": "a design analysed again, in the stages that it had skipped",
    "level": "a design analysed again at a cheap level, to compare the levels",
    "user": "chosen by the caller",
    "imported": "analysed elsewhere",
}


def study_page(run: Run, title: str, report_folder: Path) -> str:
    """A part that the record cannot give is replaced by the reason."""
    from voropt.report.numbers.sensitivities import of_run
    from voropt.report.page.scatter import describe_estimates, describe_scatter
    from voropt.report.page.sensitivities import section

    problem, responses = run.problem, run.result.responses if run.result else {}
    estimated = problem.is_estimated and problem.has_best
    scatter = attempt(describe_scatter, run) if problem.scatters else None
    template, own = _own_parts(run, report_folder)
    fit = own["fit"]["found"] if template == "study.html" and is_fit(run) else None
    return render(
        template,
        failing=bool(recent_failures(run.record)) and not (run.result and run.result.converged),
        title=title,
        run=run,
        opening=open_with(run, fit, scatter["breaking"] if isinstance(scatter, dict) else None),
        units=problem.units,
        unnamed=len(responses) - len(problem.shown(responses)),
        guesses=guess_entries(problem),
        dimension=DesignSpace(problem).dimension,
        rules={rule: text for rule, text in RULES.items() if rule in set(run.standing.rule)},
        errors=attempt(draw_errors, run),
        sensitivities=None if estimated else attempt(section, of_run, run),
        scatter=scatter,
        estimates=attempt(describe_estimates, run) if estimated else None,
        failures=group_failures(run, report_folder),
        part=describe_part(run),
        effects=attempt(describe_effects, run),
        costed=describe_costed(run),
        **own,
    )


def _own_parts(run: Run, report_folder: Path) -> tuple[str, dict[str, Any]]:
    """The template for this kind of study, and what only that one shows."""
    if run.problem.has_front:
        return "front.html", {"front": attempt(describe_front, attempt(Front, run), report_folder)}
    if run.problem.is_estimated and run.problem.has_best:
        fit = describe_fit(run, attempt(Landscape, run))
        return "estimated.html", {"fit": fit, "convergence": attempt(draw_convergence, run)}
    if run.problem.has_objective:
        return "study.html", _about_the_best(run)
    lines = attempt(parallel.draw_parallel, run)
    if run.problem.seeks_feasibility:
        return "feasibility.html", {"design": attempt(describe_design, run), "parallel": lines}
    error = max(found[-1]["errors"].values()) if (found := estimates(run.record.analyses)) else None
    ranges = tabulate_ranges(run.problem, run.record.analyses)[1:]
    return "exploration.html", {"error": error, "ranges": ranges, "parallel": lines}


def _about_the_best(run: Run) -> dict[str, Any]:
    """The parts for one objective, which rest on a model about the best design."""
    landscape, dimension = attempt(Landscape, run), DesignSpace(run.problem).dimension
    validations = attempt(lambda fitted: fitted.validations, landscape)
    tested, units = validations if isinstance(validations, list) else [], run.problem.units
    rest = tested[PANELS_IN_VIEW:MOST_PANELS]
    figures: dict[str, Any] = dict.fromkeys(("influence", "more_influence", "plane", "parallel")) | {
        "convergence": attempt(draw_convergence, run),
        "slices": attempt(slices.draw_pages, landscape),
        "validation": draw_validation(tested[:PANELS_IN_VIEW], units) if tested else None,
        "more_validation": [
            draw_validation(rest[k : k + PANELS_ON_A_PAGE], units)
            for k in range(0, len(rest), PANELS_ON_A_PAGE)
        ],
    }
    if isinstance(landscape, Landscape) and dimension > 1:
        figures["influence"] = draw_influence(landscape, slice(ROWS_IN_VIEW))
        if len(influence_labels(landscape)) > ROWS_IN_VIEW:
            figures["more_influence"] = draw_influence(landscape, slice(ROWS_IN_VIEW, MOST_ROWS))
    if isinstance(landscape, Landscape) and dimension == 2:
        figures["plane"] = attempt(draw_plane, landscape, landscape.axes, landscape.objective)
    else:
        figures["parallel"] = attempt(parallel.draw_parallel, run)
    most = {"sliced": slices.MOST_VARIABLES, "limits": slices.limits_shown(dimension), "panels": MOST_PANELS}
    return {
        "design": attempt(describe_design, run),
        "fit": describe_fit(run, landscape),
        "costs": attempt(find_costs, landscape),
        "landscape": landscape,
        "validations": validations,
        "figures": figures,
        "most": most | {"rows": MOST_ROWS, "columns": MOST_COLUMNS, "axes": parallel.MOST_AXES},
        "std_suffix": STD_SUFFIX,
        "lacks_intervals": lacks_intervals,
    }
