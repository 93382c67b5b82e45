"""The report's figures and costs, for use from Python."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from optimizers.modelling.limit_costs import find_costs
from optimizers.modelling.space import DesignSpace
from problems.errors import suggestion
from voropt.report.errors import ReportError
from voropt.report.figures.convergence import draw_convergence
from voropt.report.figures.errors import draw_errors
from voropt.report.figures.front import draw_front, draw_growth, draw_variables
from voropt.report.figures.influence import draw_influence
from voropt.report.figures.learning import draw_learning
from voropt.report.figures.parallel import draw_parallel
from voropt.report.figures.parity import MOST_PANELS, draw_parity, draw_validation
from voropt.report.figures.plane import draw_plane
from voropt.report.figures.slices import draw_slices
from voropt.report.indices import as_list, find_sensitivities, warned
from voropt.report.numbers.axes import choose_axes
from voropt.report.numbers.front import Front
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.run import Run, Source, is_comparison, open_run

if TYPE_CHECKING:
    import pandas as pd

    from surrogate.comparison.result import Comparison

# Each kind of plot, the default first, with the selections that it takes.
STUDY_KINDS = {
    "convergence": (),
    "slices": ("variables", "responses"),
    "influence": (),
    "cells": ("variables", "responses"),
    "parallel": ("variables",),
    "parity": ("responses",),
}
FRONT_FIGURES = {"front": draw_front, "along": draw_variables, "convergence": draw_growth}
FRONT_KINDS = dict.fromkeys(FRONT_FIGURES, ()) | STUDY_KINDS
COMPARISON_KINDS = {"parity": ("responses",), "learning": ("responses",)}


def plot(
    source: "Source | Comparison",
    kind: str | None = None,
    *,
    variables: Sequence[str] | str = (),
    responses: Sequence[str] | str = (),
) -> Figure:
    """One of the report's figures. pyplot does not know of it: use `savefig`, or show it in a notebook.

    Parameters
    ----------
    source
        A `Result`, a `Study`, the path of a study, or a comparison.
    kind
        Of a study: "convergence" (the default), "slices", "influence", "cells", "parallel" or "parity".
        With several objectives also "front", which is then the default, and "along".
        With scatter in the inputs also "scatter", and with noisy responses "noise".
        Of all that `sensitivity` takes: "sensitivity".
        Of a comparison: "parity" (the default) or "learning", which fits models.
    variables, responses
        Which to show. For "slices" and "cells", a response may also be a formula or a constraint's text.
    """
    variables, responses = as_list(variables), as_list(responses)
    if kind == "sensitivity":
        from voropt.report.figures.sensitivities import draw_sensitivities

        return draw_sensitivities(warned(find_sensitivities(source, responses, variables)))
    if kind in ("scatter", "noise") and not is_comparison(source):
        from voropt.report.figures.scatter import draw_noise, draw_scatter
        from voropt.report.numbers.scatter import scatter_of

        if variables or responses:
            raise ReportError(f"The {kind!r} plot takes no variables or responses. Leave them out.")
        run = open_run(source)  # type: ignore[arg-type]
        return draw_scatter(scatter_of(run)) if kind == "scatter" else draw_noise(run)
    kinds: dict[str, Any] = COMPARISON_KINDS
    if not is_comparison(source):
        run = open_run(source)  # type: ignore[arg-type]
        kinds = FRONT_KINDS if run.problem.has_front else STUDY_KINDS
    kind = next(iter(kinds)) if kind is None else kind
    if kind not in kinds:
        raise ReportError(
            f"There is no plot {kind!r}.{suggestion(kind, [*kinds, 'sensitivity'])} "
            f"Choose from {', '.join(kinds)}, sensitivity."
        )
    for name, given in (("variables", variables), ("responses", responses)):
        if given and name not in kinds[kind]:
            raise ReportError(f"The {kind!r} plot takes no {name}. Leave that argument out.")
    if is_comparison(source):
        outputs = _among(responses, source.outputs)
        return (
            draw_parity(source, outputs)
            if kind == "parity"
            else draw_learning(source.learning_curves(), outputs)
        )
    return _plot_study(run, kind, variables, responses)


def limit_costs(source: Source) -> "pd.DataFrame":
    """What each active constraint and bound costs, from the surrogate's Lagrange multipliers.

    A row for each, labelled by its text. `rate` is the change in the objective for each unit by which the
    limit's `value` is raised. Surrogates refitted to fewer analyses give its range, `low` to `high`. It is
    NaN if that reaches 0. `shared` marks a limit that others duplicate, whose rate is that of relaxing it
    alone. Raises ReportError if the best design is not yet an optimum.
    """
    import pandas as pd

    if not (run := open_run(source)).problem.has_objective:
        raise ReportError("The study has no objective, so its limits have no cost.")
    if run.problem.has_front:
        raise ReportError(
            "A limit's cost takes one objective. Make the others constraints at the values that you choose, "
            "and run again: every analysis is used."
        )
    costs = find_costs(Landscape(run))
    rows = [(c.limit, c.value, c.rate if c.known else float("nan"), c.low, c.high, c.shared) for c in costs]
    return pd.DataFrame(rows, columns=["limit", "value", "rate", "low", "high", "shared"]).set_index("limit")


def _plot_study(run: Run, kind: str, variables: list[str], responses: list[str]) -> Figure:
    axes = choose_axes(DesignSpace(run.problem), variables)
    if run.problem.has_front and kind in FRONT_FIGURES:
        return FRONT_FIGURES[kind](Front(run))
    if kind == "convergence" and not run.problem.has_best:
        return draw_errors(run)
    if kind == "convergence":
        return draw_convergence(run)
    if kind == "parallel":
        return draw_parallel(run, axes)
    landscape = Landscape(run)
    if kind == "influence" and not run.problem.has_objective:
        raise ReportError("With no objective there is no best design to vary. Plot 'sensitivity' instead.")
    if kind == "influence":
        return draw_influence(landscape)
    if kind == "parity":
        tested = {one.name: one for one in landscape.validations}
        chosen = [tested[name] for name in _among(responses, list(tested))]
        return draw_validation(chosen, run.problem.units, run.best_name)
    quantities = [landscape.quantity(text) for text in responses]
    if kind == "slices":
        return draw_slices(landscape, axes, quantities)
    axes = axes or landscape.leading_axes(2)
    if len(axes) != 2 or len(quantities) > 1:
        raise ReportError("The 'cells' plot shows one response over two variables. Try 'slices' instead.")
    return draw_plane(landscape, axes, quantities[0] if quantities else landscape.objective)


def _among(chosen: list[str], known: list[str]) -> list[str]:
    for name in chosen:
        if name not in known:
            hint = suggestion(name, known) or f" Choose from {', '.join(known[:30])}."
            raise ReportError(f"There is no response {name!r}.{hint}")
    return chosen or known[:MOST_PANELS]
