"""The report of a study: its numbers and figures, handed to the template."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from optimizers.modelling.influence import influence_labels
from optimizers.modelling.limit_costs import find_costs
from optimizers.modelling.space import DesignSpace
from optimizers.results.display import tabulate_ranges
from optimizers.results.explored import estimates
from optimizers.results.failing import recent_failures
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
from voropt.report.page.design import describe_design
from voropt.report.page.failures import group_failures
from voropt.report.page.fit import describe_fit
from voropt.report.page.front import describe_front
from voropt.report.page.opening import open_with
from voropt.report.page.rendering import attempt, render

PANELS_IN_VIEW, PANELS_ON_A_PAGE = 12, 42
ROWS_IN_VIEW = 20
RULES = {
    "start": "the starting design",
    "initial": "spread over the bounds before there was a surrogate",
    "optimum": "the surrogate's optimum",
    "near": "beside the optimum, to sharpen the surrogate there",
    "probe": "beside the best design, to test the surrogate there",
    "sparse": "in the emptiest place",
    "between": "between samples, where a better design may hide",
    "error": "where it most lowers the model's error over the box",
    "nominal": "the design whose scatter was propagated",
    "scatter": "a part as it might be made, to sharpen the statistics",
    "repeat": "a design analysed again, to average out the noise",
    "hopeful": "where a better mean is most expected",
    "telling": "where it says most about which design is best",
    "user": "chosen by the caller",
    "imported": "analysed elsewhere",
}


def study_page(run: Run, title: str, report_folder: Path) -> str:
    """A part that the record cannot give is replaced by the reason."""
    from voropt.report.numbers.sensitivities import of_run
    from voropt.report.page.scatter import describe_estimates, describe_scatter
    from voropt.report.page.sensitivities import section

    dimension, estimated = (
        DesignSpace(run.problem).dimension,
        run.problem.is_estimated and run.problem.has_best,
    )
    rules = {rule: text for rule, text in RULES.items() if rule in set(run.standing.rule)}
    is_failing = recent_failures(run.record.analyses) and not (run.result and run.result.converged)
    scatter = attempt(describe_scatter, run) if run.problem.scatters else None
    breaking = scatter["breaking"] if isinstance(scatter, dict) else None
    shared: dict[str, Any] = {
        "failing": bool(is_failing),
        "opening": open_with(run, breaking=breaking),
        "units": run.problem.units,
        "unnamed": len(run.result.responses) - len(run.problem.shown(run.result.responses))
        if run.result
        else 0,
        "title": title,
        "run": run,
        "dimension": dimension,
        "errors": attempt(draw_errors, run),
        "sensitivities": None if estimated else attempt(section, of_run, run),
        "scatter": scatter,
        "estimates": attempt(describe_estimates, run) if estimated else None,
        "failures": group_failures(run, report_folder),
    }
    if run.problem.has_front:
        return render(
            "front.html", **shared, front=attempt(describe_front, attempt(Front, run), report_folder)
        )
    if estimated:
        fit, convergence = describe_fit(run, attempt(Landscape, run)), attempt(draw_convergence, run)
        return render("estimated.html", **shared, fit=fit, convergence=convergence, rules=rules)
    if run.problem.seeks_feasibility:
        lines = attempt(parallel.draw_parallel, run)
        return render("feasibility.html", **shared, design=attempt(describe_design, run), parallel=lines)
    if not run.problem.has_objective:
        last = estimates(run.record.analyses)[-1:]
        return render(
            "exploration.html",
            **shared,
            error=max(last[0]["errors"].values()) if last else None,
            ranges=tabulate_ranges(run.problem, run.record.analyses)[1:],
            parallel=attempt(parallel.draw_parallel, run),
        )
    landscape = attempt(Landscape, run)
    if (fit := describe_fit(run, landscape)) and is_fit(run):
        shared["opening"] = open_with(run, fit["found"], breaking)
    validations = attempt(lambda fitted: fitted.validations, landscape)
    plane = dimension == 2 and bool(landscape)
    tested = validations if isinstance(validations, list) else []
    rest = tested[PANELS_IN_VIEW:MOST_PANELS]
    modelled = landscape if isinstance(landscape, Landscape) and dimension > 1 else None
    figures: dict[str, Any] = {
        "convergence": attempt(draw_convergence, run),
        "slices": attempt(slices.draw_pages, landscape),
        "influence": draw_influence(modelled, slice(ROWS_IN_VIEW)) if modelled else None,
        "more_influence": (
            draw_influence(modelled, slice(ROWS_IN_VIEW, MOST_ROWS))
            if modelled and len(influence_labels(modelled)) > ROWS_IN_VIEW
            else None
        ),
        "plane": attempt(_draw_plane, landscape) if plane else None,
        "parallel": None if plane else attempt(parallel.draw_parallel, run),
        "validation": draw_validation(tested[:PANELS_IN_VIEW], run.problem.units) if tested else None,
        "more_validation": [
            draw_validation(rest[k : k + PANELS_ON_A_PAGE], run.problem.units)
            for k in range(0, len(rest), PANELS_ON_A_PAGE)
        ],
    }
    most = {"sliced": slices.MOST_VARIABLES, "limits": slices.limits_shown(dimension), "panels": MOST_PANELS}
    most |= {"rows": MOST_ROWS, "columns": MOST_COLUMNS, "axes": parallel.MOST_AXES}
    return render(
        "study.html",
        **shared,
        std_suffix=STD_SUFFIX,
        design=attempt(describe_design, run),
        landscape=landscape,
        fit=fit,
        lacks_intervals=lacks_intervals,
        costs=attempt(find_costs, landscape),
        validations=validations,
        figures=figures,
        most=most,
        rules=rules,
    )


def _draw_plane(landscape: Landscape) -> Figure:
    return draw_plane(landscape, landscape.axes, landscape.objective)
