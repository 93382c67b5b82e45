"""``voropt check``"""

import json
import math
import re
import shutil
import time
from collections.abc import Container, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from voropt.cli.console import JsonFlag, note, print_json, say
from voropt.cli.exits import FAILED, fail
from voropt.cli.studies import StudyArgument, note_predictions
from voropt.cli.summary import MAX_ROWS, print_tables, show_duration

if TYPE_CHECKING:
    from problems import Problem
    from problems.variables import Design
    from voropt.studyfile.loading import StudyFile

FOLDER = "check"
GRADIENTS_FOLDER = "check-gradients"
DESIGN_FILE = "check.json"  # the design of the last check, for --reread
_GAP = r"\s{2,}|\t"


def check(
    study: StudyArgument,
    at: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Set a variable. May be repeated.")
    ] = None,
    no_run: Annotated[bool, typer.Option("--no-run", help="Only validate the study file.")] = False,
    reread: Annotated[
        bool, typer.Option("--reread", help="Read the last check's output again, without running anything.")
    ] = False,
    gradients: Annotated[
        bool, typer.Option("--gradients", help="Compare supplied gradients with finite differences.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Validate a study file, run one analysis, and show what was read. The journal is not touched.

    The design is the starting design, or else the middle of the ranges, unless that breaks a constraint on
    the variables alone. It runs in `NAME.study/check/`, as a job if the study has a queue. The exit status is
    0 even if the design is not feasible. For an array, `--at t=3` sets every entry, `t[1]=3` sets one, and
    `t=3,4` lists them all.

    `--gradients` takes up to 2n + 1 analyses for n variables, and exits with 1 if the gradients disagree. It
    needs real variables, and a study without statistics or noise.
    """
    from optimizers import Study
    from optimizers.results.display import tabulate_design
    from voropt.studyfile.loading import load_study

    if no_run + reread + gradients > 1:
        fail("Give only one of --no-run, --reread and --gradients.")
    loaded = load_study(study, {"keep": "all"})
    problem, folder = loaded.problem, loaded.directory / FOLDER
    with Study(problem, **loaded.method_keywords()) as trial:
        imported = trial.import_analyses(loaded.earlier) if loaded.earlier else 0
    x = _last_design(problem, folder) if reread else _choose_design(problem, at or [])
    if not as_json:
        counts = f"{len(problem.variables)} variables, {len(problem.constraints)} constraints"
        say(
            f"{loaded.path} is valid: {counts}{f', {imported} earlier analyses' if imported else ''}.", "bold"
        )
    note_predictions(getattr(problem.analysis, "predicted", None))
    if no_run or problem.analysis is None:
        if as_json:
            print_json({"valid": True})
        return
    if not as_json:
        print_tables(tabulate_design(problem, x))
    if gradients:
        _check_gradients(loaded, x, as_json)
    else:
        _check_analysis(problem, x, folder, reread, as_json)


def _check_gradients(loaded: "StudyFile", x: "Design", as_json: bool) -> None:
    from optimizers import check_gradients

    folder = loaded.directory / GRADIENTS_FOLDER
    shutil.rmtree(folder, ignore_errors=True)
    note(f"\nRunning up to two analyses a variable, in {folder} ...", "dim")
    running: dict[str, Any] = {"workers": loaded.settings.workers, "retries": loaded.settings.retries}
    found = check_gradients(loaded.problem, x, directory=folder, **running)
    if as_json:
        print_json(found)
    else:
        say(f"\n{found}")
    if not found.ok:
        raise typer.Exit(FAILED)


def _check_analysis(problem: "Problem", x: "Design", folder: Path, reread: bool, as_json: bool) -> None:
    from optimizers.results.display import tabulate_checks, tabulate_responses
    from optimizers.results.front import objectives_in_words
    from optimizers.results.remarks import unit_remarks
    from problems import AnalysisError
    from problems.errors import shorten
    from problems.responses import PrintedResponses, read_responses
    from problems.slips import slips

    analysis: Any = problem.analysis
    started = time.monotonic()
    try:
        output = analysis.read(x, folder, 1) if reread else _analyse(analysis, x, folder)
        responses, gradients = read_responses(problem, output)
    except AnalysisError as error:
        if as_json:
            print_json({"valid": True, "x": x, "failure": str(error), "folder": folder})
        fail(f"The analysis failed. {error}\nIts files are in {folder}", FAILED)
    seconds = time.monotonic() - started
    problem = problem.as_shown_by(responses)
    assessment = problem.assess(x, responses)
    for slip in set(slips(problem, responses)) - set(slips(problem)):
        note(f"Warning: {slip}", "yellow")
    origins = output.origins if isinstance(output, PrintedResponses) else {}
    if as_json:
        report = {"valid": True, "x": x, "failure": None, "folder": folder if folder.exists() else None}
        judged = {key: getattr(assessment, key) for key in ("fun", "feasible", "violation")}
        judged["fun"] = assessment.funs or assessment.fun
        judged |= {"feasible": None, "violation": None} if problem.statistics else {}
        report["sources"] = {
            name: {"file": _file(problem, name), "place": place, "text": text, "unit": output.units.get(name)}
            for name, (place, text) in origins.items()
            if name in responses
        }
        report["predicted"] = hasattr(analysis, "predicted")
        return print_json(
            report | {"responses": responses, "gradients": gradients, "seconds": seconds} | judged
        )
    shown = problem.shown(responses)
    sources = {name: _source(problem, name, output, gradients) for name in shown}
    sources |= {name: f"= {shorten(formula.text, 50)}" for name, formula in problem.derived.items()}
    print_tables(
        tabulate_responses(problem, problem.shown(problem.with_derived_values(x, responses)), sources)
    )
    if others := len(responses) - len(shown):
        say(f"The program printed {others} more, which --json lists. To show one, name it in [units].", "dim")
    for remark in unit_remarks(problem, responses, getattr(output, "units", {})):
        note(remark, "yellow")
    _print_lines(problem, origins)
    print_tables(tabulate_checks(problem, [c for c in assessment.checks if not c.constraint.has_statistics]))
    feasible = "feasible" if assessment.feasible else "not feasible, which need not stop a run"
    unit = problem.units.after(problem.objective)
    objective = f"The objective is {assessment.fun:.7g}{unit}. " if problem.has_objective else ""
    if problem.has_front:
        objective = f"The objectives are {objectives_in_words(problem, assessment.funs)}. "
    if problem.statistics:
        say("\nThe formulas suit these responses. One analysis gives no statistics, so it is not judged.")
    else:
        say(f"\n{objective}This design is {feasible}{', by this one noisy analysis' * bool(problem.noisy)}.")
    if not reread:
        files = f" Its files are in {folder}" if folder.exists() else ""
        say(f"The analysis took {show_duration(seconds)}.{files}")
    return None


def _analyse(analysis: Any, x: "Design", folder: Path) -> Any:
    from optimizers.running.interrupts import Interrupts
    from problems.external.attempts.attempt import Attempt

    if not hasattr(analysis, "run_in"):
        return analysis(x)
    Attempt(folder).abandon()
    shutil.rmtree(folder, ignore_errors=True)
    folder.parent.mkdir(parents=True, exist_ok=True)
    folder.with_name(DESIGN_FILE).write_text(json.dumps(x))
    note("\nRunning one analysis ...", "dim")
    with Interrupts():
        return analysis.run_in(x, folder, 1)


def _choose_design(problem: "Problem", assignments: list[str]) -> "Design":
    """The starting design, or else the centre if it obeys the known constraints, with the user's changes."""
    import numpy as np

    from optimizers import Study

    centre = [
        math.sqrt(v.lower) * math.sqrt(v.upper) if getattr(v, "log", False) else v.lower / 2 + v.upper / 2
        for v in problem.variables.values()
    ]
    x = dict(problem.x0 or problem.decode(np.array(centre)))
    if problem.x0 is None and not all(c.check(x).satisfied for c in problem.constraints if c.known):
        x = dict(problem.flattened(next(iter(Study(problem.known_part(), method="space-filling").ask()), x)))
    return changed_design(problem, x, assignments)


def changed_design(problem: "Problem", x: "Design", assignments: list[str]) -> "Design":
    """x with the changes that --at gives."""
    from problems.external.numbers import parse_number
    from problems.variables import is_named

    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            fail(f"--at takes NAME=VALUE, not {assignment!r}.")
        listed = text.strip("[]").split(",") if name in problem.array_sizes else [text]
        for entry, given in problem.flattened({name: listed if len(listed) > 1 else text}).items():
            x[entry] = text = given.strip()
            if entry not in problem.variables or not is_named(problem.variables[entry]):
                with suppress(ValueError):
                    x[entry] = parse_number(text)
    return problem.snap(problem.design(x, "--at"))


def _last_design(problem: "Problem", folder: Path) -> "Design":
    if not hasattr(problem.analysis, "read"):
        fail("--reread is for a command. A function leaves no output to read.")
    if not folder.is_dir() or not folder.with_name(DESIGN_FILE).is_file():
        fail(f"There is no earlier check in {folder}. Run one without --reread first.")
    saved = json.loads(folder.with_name(DESIGN_FILE).read_text())
    return problem.design(saved, "The last check's design", within_bounds=False)


def _file(problem: "Problem", name: str) -> str:
    settings: Any = getattr(problem.analysis, "settings", None)
    if reader := getattr(settings, "responses", {}).get(name):
        return reader.file
    if hasattr(settings, "output"):
        return settings.dakota.results_file if settings.dakota else settings.output
    return ""


def _source(problem: "Problem", name: str, output: Any, gradients: Container[str]) -> str:
    from problems.external.units import is_unit

    place = getattr(output, "origins", {}).get(name, [""])[0]
    unit = getattr(output, "units", {}).get(name, "")
    remarks = [f"in {unit}"] * (is_unit(unit) and unit != problem.units.of(name)) + [
        f"from {file}" for file in [_file(problem, name)] if file
    ]
    remarks += (
        [place] + ["with gradient"] * (name in gradients) + ["not used"] * (name not in problem.responses)
    )
    return ", ".join(filter(None, remarks))


def _print_lines(problem: "Problem", origins: Mapping[str, tuple[str, str]]) -> None:
    """What the solver wrote, so that a value from the wrong line or column shows at a glance."""
    readers = getattr(getattr(problem.analysis, "settings", None), "responses", {})
    lines = dict.fromkeys(
        f"  {_file(problem, name)}, line {place.split()[-1]}:  {re.sub(_GAP, '  ', text)}"
        for name, (place, text) in origins.items()
        if text and (name in readers or name in problem.responses)
    )
    if lines:
        say("\nThe lines that were read:", "bold")
        say("\n".join(list(lines)[:MAX_ROWS]))
