"""The runs of `voropt check`: one design, at each level and in each stage."""

import shutil
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from optimizers.findings.wording import rounded
from optimizers.record.spending import Source, level_dependent, level_in_words
from optimizers.results.display import Table, show_value
from optimizers.results.spent import Item, what_varies
from optimizers.running.interrupts import Interrupts
from optimizers.running.leftovers import describe_attempt
from problems.errors import AnalysisError, shorten, suggestion
from problems.external.attempts.attempt import Attempt
from problems.problem import Problem
from problems.responses import Gradients, Responses, read_responses
from problems.variables import Design
from voropt.cli.console import note


@dataclass(frozen=True)
class Run:
    """Of one stage, or of the whole analysis. `names` has each response's name within `problem`, its own."""

    source: Source
    problem: Problem
    output: Any
    names: dict[str, str]
    responses: Responses
    gradients: Gradients
    folder: Path
    seconds: float


@dataclass
class Trial:
    """The runs at one level, by their stage or None, and why any stage was `barred`."""

    x: Design
    runs: dict[str | None, Run] = field(default_factory=dict)
    barred: dict[str, str] = field(default_factory=dict)

    @property
    def responses(self) -> Responses:
        return {name: value for run in self.runs.values() for name, value in run.responses.items()}

    @property
    def gradients(self) -> Gradients:
        return {name: slopes for run in self.runs.values() for name, slopes in run.gradients.items()}


class Failed(AnalysisError):
    def __init__(self, reason: str, label: str, folder: Path) -> None:
        super().__init__(reason)
        self.label, self.folder = label, folder


def try_design(problem: Problem, x: Design, folder: Path, every_level: bool, reread: bool) -> list[Trial]:
    """The cheapest level first, where a mistake costs least. `x` itself is the last, and runs in `folder`."""
    levels = problem.levels.levels[:-1] if problem.levels and every_level else ()
    places = [(x | {problem.fidelity or "": v}, _beside(folder, k)) for k, v in enumerate(levels, 1)]
    if not reread:
        _clear(folder)
    done: dict[Source, Run] = {}
    trials = []
    for design, root in [*places, (x, folder)]:
        trials.append(trial := Trial(design))
        for stage in problem.stages or [None]:
            if stage is not None and (reason := _why_barred(problem, stage, trial)):
                trial.barred[stage] = reason
                continue
            if (source := Source.of(problem, design, stage)) not in done:
                own = (folder if source.level is None else root) / (stage or "")
                done[source] = _run(problem, source, trial, own, reread)
            trial.runs[stage] = done[source]
    return trials


def timings(problem: Problem, trials: list[Trial]) -> list[Item]:
    costs = {
        run.source: (run, problem.cost_of(trial.x, [stage] if stage else None))
        for trial in trials
        for stage, run in trial.runs.items()
    }
    items = [Item(s, s.label(problem), 1, 0, cost, run.seconds) for s, (run, cost) in costs.items()]
    return sorted(items, key=lambda item: [None, *problem.stages].index(item.source.stage))


def tabulate_timings(problem: Problem, items: list[Item]) -> Table:
    """The times are scaled so that the true runs add up to their stated costs."""
    true = [item for item in items if item.source.is_true(problem)] or items
    scale = sum(item.cost for item in true) / sum(item.seconds or 0.0 for item in true)
    rows = [
        [i.label, *(rounded(v, 2) for v in (i.seconds or 0.0, i.cost, scale * (i.seconds or 0.0)))]
        for i in items
    ]
    return [[what_varies(problem), ">seconds", ">stated cost", ">measured cost"], *rows]


def tabulate_levels(problem: Problem, trials: list[Trial]) -> Table:
    """The responses on which the level bears, side by side."""
    headings = [f">{level_in_words(problem, trial.x[problem.fidelity or ''])}" for trial in trials]
    names = [name for name in problem.shown(trials[-1].responses) if level_dependent(problem, name)]
    rows = [[problem.units.label(n), *(show_value(t.responses.get(n, "")) for t in trials)] for n in names]
    return [["response", *headings], *rows]


def _beside(folder: Path, level: int | str) -> Path:
    return folder.with_name(f"{folder.name}-level-{level}")


def _clear(folder: Path) -> None:
    for root in [folder, *folder.parent.glob(_beside(folder, "*").name)]:
        for each in [root, *(path for path in root.glob("*") if path.is_dir() and not path.is_symlink())]:
            if (attempt := Attempt(each)).plan or each == root:
                attempt.abandon()
        shutil.rmtree(root, ignore_errors=True)


def _why_barred(problem: Problem, stage: str, trial: Trial) -> str:
    link = problem.stages[stage]
    if waited := [other for other in trial.barred if other in link.after]:
        return f"it comes after {waited[0]}"
    values = trial.responses | trial.x
    return next((f"{c.text} is false" for c in link.conditions if not c.check(values).satisfied), "")


def _run(problem: Problem, source: Source, trial: Trial, folder: Path, reread: bool) -> Run:
    stage, label = source.stage, source.label(problem) if problem.is_costed else ""
    own = problem if stage is None else problem.of_stage(stage)
    started = time.monotonic()
    try:
        output = _output(problem, stage, trial, folder, reread, label)
        found, slopes = read_responses(own, output)
        for name in (name for name in own.responses if stage and name not in found):
            returned = shorten(", ".join(found), 400) or "nothing"
            raise AnalysisError(
                f"It did not return {name!r}. It returned: {returned}.{suggestion(name, found)}"
            )
    except AnalysisError as error:
        raise Failed(str(error), label, folder) from None
    seconds = describe_attempt(folder)[0] or time.monotonic() - started  # without the wait in a queue
    outputs = problem.stages[stage].outputs if stage else {name: name for name in found}
    names = {new: name for name, new in outputs.items() if name in found}
    responses = {new: found[name] for new, name in names.items()}
    gradients = {new: slopes[name] for new, name in names.items() if name in slopes}
    return Run(source, own, output, names, responses, gradients, folder, seconds)


def _output(problem: Problem, stage: str | None, trial: Trial, folder: Path, reread: bool, label: str) -> Any:
    analysis: Any = problem.analysis
    values = trial.responses | trial.x
    if reread and stage is None:
        return analysis.read(trial.x, folder, 1)
    if reread:
        if not folder.is_dir():
            raise AnalysisError("The last check did not run it.")
        return analysis.links[stage].given.analysis.read(analysis.inputs(stage, values), folder, 1)
    if stage is None and not hasattr(analysis, "run_in"):
        return analysis(trial.x)
    folder.parent.mkdir(parents=True, exist_ok=True)
    note(f"Running {label or 'one analysis'} ...", "dim")
    with Interrupts():
        if stage is None:
            return analysis.run_in(trial.x, folder, 1)
        return analysis.run(
            stage, values, {name: run.folder for name, run in trial.runs.items()} | {stage: folder}
        )
