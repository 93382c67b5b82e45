"""``voropt propagate``"""

from typing import TYPE_CHECKING, Annotated

import typer

from voropt.cli.console import JsonFlag, as_typed, note, print_json, say, say_sentence
from voropt.cli.exits import FAILED, end_interrupted, fail
from voropt.cli.studies import OnChange, Quiet, StudyArgument, Workers, note_predictions
from voropt.cli.summary import print_tables

if TYPE_CHECKING:
    from optimizers import Progress
    from problems import Problem
    from problems.variables import Design


def propagate(
    study: StudyArgument,
    at: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Change the design. May be repeated.")
    ] = None,
    budget: Annotated[int, typer.Option(min=0, help="The most analyses for this design, in all.")] = 40,
    statistic: Annotated[
        list[str] | None,
        typer.Option(help="One more figure, such as 'quantile(sag, 0.99)'. May be repeated."),
    ] = None,
    workers: Workers = None,
    seed: Annotated[int | None, typer.Option(help="Another seed gives other analyses.")] = None,
    on_change: OnChange = None,
    quiet: Quiet = False,
    as_json: JsonFlag = False,
) -> None:
    """Show how the responses scatter at the best design, and the chance of breaking each limit.

    If the study has not run, the design is its starting design, or the one that `--at` gives. The analyses
    join the study's record, and the same command resumes. With `--budget 0`, none is run.
    """
    from optimizers import propagate
    from optimizers.propagation.display import tabulate_propagation
    from problems import AnalysisError
    from problems.stages import is_by_hand
    from voropt.studyfile.loading import load_study

    loaded = load_study(study, {"workers": workers, "seed": seed, "on_change": on_change})
    if not loaded.problem.scatters:
        fail(
            f"No input of {loaded.path} scatters. Write, say, t = {{ real = [1, 4], scatter = 0.05 }} or "
            "load = { normal = [1000, 100] }."
        )
    note_predictions(getattr(loaded.problem.analysis, "predicted", None))
    keys = ("seed", "on_change", "workers", "retries", "directory", "earlier", "executor")
    keywords = {key: value for key, value in loaded.run_keywords().items() if key in keys}
    x, name = _changes(loaded.problem, at) if at else None, as_typed(study)

    def observe(progress: "Progress") -> None:
        analysis = progress.analysis
        if analysis.failure is not None:
            note(f"Analysis {analysis.number} failed: {analysis.failure.splitlines()[0]}", "yellow")
        else:
            note(f"Analysis {analysis.number} is done. This design gets at most {budget} in all.")

    try:
        callback = None if quiet else observe
        found = propagate(
            loaded.problem, x, budget, statistics=statistic or (), callback=callback, **keywords
        )
    except AnalysisError as error:
        fail(f"{error}\nTry one analysis at a time with 'voropt check {name}'.", FAILED)
    except KeyboardInterrupt as error:
        end_interrupted(error)
    if as_json:
        print_json(found)
    else:
        headline, message, tables = tabulate_propagation(found)
        note()
        say(headline, "bold")
        print_tables(*tables)
        say()
        say_sentence(message)
    if is_by_hand(loaded.problem.analysis) and found.waiting:
        note(
            f"{found.waiting} designs wait to be analysed. Get them with: voropt ask {name} -o next.csv",
            "yellow",
        )
    elif not quiet and not as_json:
        note(f"To see the distributions: voropt report {name}", "dim")


def _changes(problem: "Problem", assignments: list[str]) -> "Design":
    """The values that --at gives, checked."""
    from optimizers.propagation.running import Changes
    from voropt.cli.check import changed_design

    x = changed_design(problem, problem.decode(problem.lower), assignments)
    names = problem.flattened({assignment.partition("=")[0].strip(): 0 for assignment in assignments})
    return Changes({name: x[name] for name in names})
