"""The parts of a report that show estimates: the scatter at one design, and the means of noisy responses."""

from typing import Any

from optimizers.propagation.display import tabulate_propagation
from optimizers.results.display import with_error
from optimizers.results.result import tabulate_result
from voropt.report.figures.scatter import draw_noise, draw_scatter
from voropt.report.numbers.run import Run
from voropt.report.numbers.scatter import chance_of_breaking, scatter_of
from voropt.report.page.rendering import attempt


def describe_scatter(run: Run) -> dict[str, Any]:
    found = scatter_of(run)
    headline, message, tables = tabulate_propagation(found)
    return {
        "headline": headline,
        "message": message,
        "tables": tables,
        "figure": attempt(draw_scatter, found),
        "breaking": chance_of_breaking(run, found),
    }


def describe_estimates(run: Run) -> dict[str, Any]:
    best, problem = run.best, run.problem
    return {
        "objective": with_error(best.fun, best.fun_error, problem.units.after(problem.objective))
        if problem.has_objective and not problem.has_front
        else [],
        "tables": tabulate_result(best),
        "noise": attempt(draw_noise, run) if problem.noisy else None,
    }
