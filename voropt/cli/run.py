"""``voropt run``"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from voropt.cli.console import JsonFlag, as_typed, note, print_json, say, say_findings
from voropt.cli.exits import FAILED, end_interrupted, fail
from voropt.cli.progress import Display
from voropt.cli.pruning import Pruner
from voropt.cli.studies import OnChange, Quiet, StudyArgument, Workers, note_predictions
from voropt.cli.summary import counted, print_result, print_tables

if TYPE_CHECKING:
    from optimizers import Progress, Result
    from voropt.studyfile.loading import StudyFile

_NOT_KEYS = ("study", "rerun_failed", "reread", "quiet", "as_json")  # the others are keys of the study file
RERUN_HINT = "If the designs are not to blame, mend the cause and add --rerun-failed."


def run(
    context: typer.Context,
    study: StudyArgument,
    budget: Annotated[
        int | None, typer.Option(help="The most analyses, or their cost, earlier runs' included.")
    ] = None,
    workers: Workers = None,
    seed: Annotated[int | None, typer.Option(help="Another seed gives another run.")] = None,
    method: Annotated[str | None, typer.Option(help="voronoi, explore, factorial, sweep, sqp, ...")] = None,
    designs: Annotated[
        str | None, typer.Option(metavar="TABLE", help="Analyse these designs, and no others.")
    ] = None,
    surrogate: Annotated[
        str | None, typer.Option(help="kriging, rbf, ... in place of the method's own.")
    ] = None,
    directory: Annotated[Path | None, typer.Option(help="The folder for the study's state.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    retries: Annotated[int | None, typer.Option(help="More tries for an analysis that fails.")] = None,
    rerun_failed: Annotated[
        bool, typer.Option("--rerun-failed", help="Run the failed designs again, once their cause is mended.")
    ] = False,
    reread: Annotated[
        bool, typer.Option("--reread", help="First read new or changed responses from the kept folders.")
    ] = False,
    target: Annotated[float | None, typer.Option(help="Stop at a feasible design this good.")] = None,
    time_limit: Annotated[str | None, typer.Option(help="Start no analysis after, say, 90s or 8h.")] = None,
    keep: Annotated[str | None, typer.Option(help="Folders to keep: all, best or failed.")] = None,
    on_change: OnChange = None,
    quiet: Quiet = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a study, or resume it. An option overrides the study file's key of the same name.

    If `--method` names another method, the file's `options` and `surrogate` are ignored.

    With one objective, the progress shows the gain that the model expected of its last step, so that you can
    judge whether to stop. Even an interrupted run ends with the best design and each constraint's margin,
    which is a share of the limit, or a plain difference if the limit is 0.
    """
    from optimizers import minimize
    from optimizers.registry import PLANNED
    from problems import AnalysisError
    from problems.external.inputs import resolve_path
    from voropt.studyfile.loading import load_study

    overrides = {key: value for key, value in context.params.items() if key not in _NOT_KEYS}
    overrides["directory"] = directory and resolve_path(Path.cwd(), str(directory))
    loaded = load_study(study, overrides)
    if loaded.problem.analysis is None:
        fail(f"{loaded.path} has no [analysis] to run. Add one, or work by hand with 'voropt ask'.")
    for stage in (name for name, link in loaded.problem.stages.items() if link.given.analysis is None):
        fail(f"Stage {stage} of {loaded.path} has no command or function. Add one, or use 'voropt ask'.")
    note_predictions(getattr(loaded.problem.analysis, "predicted", None))
    display = Display(loaded.problem, loaded.settings.time_limit, quiet)
    pruner = Pruner(
        loaded.directory, loaded.problem.is_estimated, loaded.settings.report is not None, _pruned(loaded)
    )
    finished = 0

    def observe(progress: "Progress") -> None:
        nonlocal finished
        finished = progress.finished
        display(progress)
        if "best" in (loaded.keep, *loaded.keeps.values()):
            pruner(progress)

    if not quiet:
        listing = loaded.settings.designs
        how = f"on the designs of {listing.file}" if listing else f"with method {loaded.settings.method}"
        note(f"Running {loaded.path} {how}. Its state is in {loaded.directory}")
    try:
        with display:
            result = minimize(
                loaded.problem,
                callback=observe,
                rerun_failed=rerun_failed,
                reread=reread,
                **loaded.run_keywords(),
            )
    except AnalysisError as error:
        fail(f"{error}\nTry one analysis at a time with 'voropt check {loaded.path}'. {RERUN_HINT}", FAILED)
    except KeyboardInterrupt as error:
        if (so_far := getattr(error, "result", None)) is not None:
            _show(so_far, loaded, as_json)
        end_interrupted(error)
    pruner.finish()
    _show(result, loaded, as_json)
    is_planned = loaded.designs is not None or loaded.settings.method in PLANNED
    limit = result.settings["budget"] or math.inf
    # What is left of a budget may be too little for the next run.
    is_spent = (
        result.cost >= limit or any(f.kind == "budget-used" for f in result.findings)
    ) and not is_planned
    failing = any(finding.kind == "keeps-failing" for finding in result.findings)
    if not quiet and not finished and is_spent and not failing:
        note(
            "Nothing new was analysed, because the budget counts earlier runs. This is the best of their "
            f"designs. To go on, raise it: --budget {2 * max(math.ceil(result.cost), 1)}",
            "yellow",
        )
    if result.stopped_by_failures or (failing and not quiet):
        note(RERUN_HINT, "yellow")
    if not quiet and not as_json:
        if result.settings["method"] == "explore":
            note(f"To save the model: voropt fit {as_typed(loaded.directory)} -o model.json", "dim")
        note(f"To see more: voropt report {as_typed(loaded.directory)}", "dim")
    if not result.feasible or result.stopped_by_failures:
        raise typer.Exit(FAILED)


def _pruned(loaded: "StudyFile") -> dict[str, bool]:
    """Whether each stage keeps only its best folders. One whose files another takes keeps them all."""
    taken = {other for link in loaded.problem.stages.values() for other in link.given.takes}
    return {stage: keep == "best" and stage not in taken for stage, keep in loaded.keeps.items()}


def _show(result: "Result", loaded: "StudyFile", as_json: bool) -> None:
    from optimizers.results.result import record_of
    from voropt.cli.listed import tabulate_listed

    if as_json:
        print_json(result)
        return
    failures = record_of(result).failures
    note()
    if loaded.designs is not None:
        say("The listed designs:", "bold")
        print_tables(tabulate_listed(record_of(result), loaded.designs))
        say()
    print_result(result)
    say_findings(result.findings, f"{counted(result.nfev)}{f', {failures} failed' if failures else ''}. ")
    best = next(each for each in result.analyses if each.number == result.number)
    folders = [run.get("folder") for run in best.stages.values()] or [best.folder]
    kept = [
        str(loaded.directory / folder)
        for folder in folders
        if folder and (loaded.directory / folder).is_dir()
    ]
    if kept and result.problem.has_best:
        say("This design's files are in" + ("\n  " if kept[1:] else " ") + "\n  ".join(kept))
