"""``voropt check``"""

import json
import math
import re
import shutil
from collections.abc import Iterator, Mapping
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
    from problems.assessment import Assessment
    from problems.variables import Design
    from voropt.cli.trials import Run, Trial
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

    Each stage runs, in a folder of its own, and so does each level of a fidelity, unless `--at` sets one.
    Their times are compared with the costs that are stated.

    `--gradients` takes up to 2n + 1 analyses for n variables, and exits with 1 if the gradients disagree. It
    needs real variables, and a study without statistics or noise.
    """
    from optimizers import Study
    from optimizers.results.display import tabulate_design
    from problems.stages import is_by_hand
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
        counts += f", {len(problem.stages)} stages" * (len(problem.stages) > 1)
        say(
            f"{loaded.path} is valid: {counts}{f', {imported} earlier analyses' if imported else ''}.", "bold"
        )
    note_predictions(getattr(problem.analysis, "predicted", None))
    if no_run or is_by_hand(problem.analysis):
        if as_json:
            print_json({"valid": True})
        return
    if not as_json:
        print_tables(tabulate_design(problem, x))
    if gradients:
        _check_gradients(loaded, x, as_json)
    else:
        is_set = reread or any(each.partition("=")[0].strip() == problem.fidelity for each in at or [])
        _check_analysis(problem, x, folder, not is_set, reread, as_json)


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


def _check_analysis(
    problem: "Problem", x: "Design", folder: Path, every_level: bool, reread: bool, as_json: bool
) -> None:
    from problems.slips import slips
    from voropt.cli.trials import Failed, try_design

    if not reread and (problem.stages or hasattr(problem.analysis, "run_in")):
        folder.parent.mkdir(parents=True, exist_ok=True)
        folder.with_name(DESIGN_FILE).write_text(json.dumps(x))
        note()
    try:
        trials = try_design(problem, x, folder, every_level, reread)
    except Failed as error:
        if as_json:
            which = {"run": error.label} if error.label else {}
            print_json({"valid": True, "x": x, "failure": str(error), "folder": error.folder} | which)
        what = f"The run of {error.label}" if error.label else "The analysis"
        fail(f"{what} failed. {error}\nIts files are in {error.folder}", FAILED)
    responses = trials[-1].responses
    problem = problem.as_shown_by(responses)
    assessment = None if trials[-1].barred else problem.assess(x, responses)
    for slip in set(slips(problem, responses)) - set(slips(problem)) if assessment else ():
        note(f"Warning: {slip}", "yellow")
    if as_json:
        print_json(_as_data(problem, trials, assessment, folder))
        return
    _show_responses(problem, trials[-1])
    _show_verdict(problem, trials[-1], assessment)
    if not reread:
        _show_costs(problem, trials)
        files = f" Its files are in {folder}" if folder.exists() else ""
        seconds = sum(run.seconds for run in trials[-1].runs.values())
        if problem.is_costed:
            say()
        say(f"The analysis took {show_duration(seconds)}.{files}")


def _as_data(
    problem: "Problem", trials: "list[Trial]", assessment: "Assessment | None", folder: Path
) -> dict[str, Any]:
    from voropt.cli.trials import timings

    trial = trials[-1]
    report = {"valid": True, "x": trial.x, "failure": None, "folder": folder if folder.exists() else None}
    report["sources"] = {
        response: {
            "file": _file(run.problem, name),
            "place": place,
            "text": text,
            "unit": run.output.units.get(name),
        }
        for run in trial.runs.values()
        for response, name in run.names.items()
        if name in _origins(run)
        for place, text in [_origins(run)[name]]
    }
    report |= {"predicted": hasattr(problem.analysis, "predicted"), "responses": trial.responses}
    report |= {"gradients": trial.gradients, "seconds": sum(run.seconds for run in trial.runs.values())}
    if problem.is_costed:
        report["runs"] = [
            i.source._asdict() | {"cost": i.cost, "seconds": i.seconds} for i in timings(problem, trials)
        ]
    if problem.fidelity:
        report["levels"] = [{"level": t.x[problem.fidelity], "responses": t.responses} for t in trials]
    if assessment is None:
        return report | {"not_run": trial.barred, "fun": None, "feasible": False, "violation": None}
    judged = {
        key: None if problem.statistics else getattr(assessment, key) for key in ("feasible", "violation")
    }
    return report | {"fun": assessment.funs or assessment.fun} | judged


def _show_responses(problem: "Problem", trial: "Trial") -> None:
    from optimizers.results.display import tabulate_responses
    from optimizers.results.remarks import unit_remarks
    from problems.errors import shorten

    responses, runs = trial.responses, trial.runs.values()
    sources = {name: _source(problem, run, name) for run in runs for name in run.names}
    sources |= {name: f"= {shorten(formula.text, 50)}" for name, formula in problem.derived.items()}
    values = problem.shown(problem.with_derived_values(trial.x, responses))
    print_tables(tabulate_responses(problem, values, sources))
    if others := len(responses) - len(problem.shown(responses)):
        say(f"The program printed {others} more, which --json lists. To show one, name it in [units].", "dim")
    printed = [
        (new, getattr(run.output, "units", {}).get(name)) for run in runs for new, name in run.names.items()
    ]
    for remark in unit_remarks(
        problem, responses, {name: unit for name, unit in printed if unit is not None}
    ):
        note(remark, "yellow")
    # What the solver wrote, so that a value from the wrong line or column shows at a glance.
    if lines := dict.fromkeys(line for run in runs for line in _lines(run)):
        say("\nThe lines that were read:", "bold")
        say("\n".join(list(lines)[:MAX_ROWS]))


def _show_verdict(problem: "Problem", trial: "Trial", assessment: "Assessment | None") -> None:
    from optimizers.results.display import tabulate_checks
    from optimizers.results.front import objectives_in_words

    if assessment is None:
        say()
        for stage, reason in trial.barred.items():
            say(f"Stage {stage} was not run, because {reason}.", "yellow")
        say("This design is not feasible. To try every stage, choose another with --at.")
        return
    print_tables(tabulate_checks(problem, [c for c in assessment.checks if not c.constraint.has_statistics]))
    feasible = "feasible" if assessment.feasible else "not feasible, which need not stop a run"
    unit = problem.units.after(problem.objective)
    objective = f"The objective is {assessment.fun:.7g}{unit}. " if problem.has_objective else ""
    if problem.has_front:
        objective = f"The objectives are {objectives_in_words(problem, assessment.funs)}. "
    basis = ", by this one noisy analysis" * bool(problem.noisy)
    basis += ", at this cheap level" * (not problem.is_true(trial.x))
    if problem.statistics:
        say("\nThe formulas suit these responses. One analysis gives no statistics, so it is not judged.")
    else:
        say(f"\n{objective}This design is {feasible}{basis}.")


def _show_costs(problem: "Problem", trials: "list[Trial]") -> None:
    from optimizers.results.spent import misfit_of
    from voropt.cli.trials import tabulate_levels, tabulate_timings, timings

    if trials[1:]:
        print_tables(tabulate_levels(problem, trials))
    if len(items := timings(problem, trials)) > 1:
        print_tables(tabulate_timings(problem, items))
    for finding in misfit_of(items):
        note(f"Warning: {finding.text}", "yellow")


def _choose_design(problem: "Problem", assignments: list[str]) -> "Design":
    """The starting design, or else the centre if it obeys the known constraints, with the user's changes."""
    import numpy as np

    from optimizers import Study

    centre = [
        math.sqrt(v.lower) * math.sqrt(v.upper) if getattr(v, "log", False) else v.lower / 2 + v.upper / 2
        for v in problem.variables.values()
    ]
    x = problem.at_truth(problem.x0 or problem.decode(np.array(centre)))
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
    analyses = [link.given.analysis for link in problem.stages.values()] or [problem.analysis]
    if not all(hasattr(analysis, "read") for analysis in analyses):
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


def _origins(run: "Run") -> Mapping[str, tuple[str, str]]:
    return getattr(run.output, "origins", {})


def _source(problem: "Problem", run: "Run", response: str) -> str:
    from problems.external.units import is_unit

    name, stage = run.names[response], run.source.stage
    unit = getattr(run.output, "units", {}).get(name, "")
    file = "/".join(filter(None, [stage, _file(run.problem, name)]))
    is_used = response in (problem.needed_of(stage) if stage else problem.responses)
    remarks = [f"in {unit}"] * (is_unit(unit) and unit != problem.units.of(response))
    remarks += [file and f"from {file}", _origins(run).get(name, [""])[0]]
    remarks += ["with gradient"] * (response in run.gradients) + ["not used"] * (not is_used)
    return ", ".join(filter(None, remarks))


def _lines(run: "Run") -> Iterator[str]:
    readers = getattr(getattr(run.problem.analysis, "settings", None), "responses", {})
    for name, (place, text) in _origins(run).items():
        if text and (name in readers or name in run.problem.responses):
            file = "/".join(filter(None, [run.source.stage, _file(run.problem, name)]))
            yield f"  {file}, line {place.split()[-1]}:  {re.sub(_GAP, '  ', text)}"
