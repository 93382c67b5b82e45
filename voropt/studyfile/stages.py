"""The [stages] of a study file, each a program or a function."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from problems.errors import suggestion
from problems.external.program import Program
from problems.external.program_settings import ProgramSettings
from problems.external.settings import SettingError
from problems.problem import Problem
from problems.stages import Stage, StageError
from voropt.studyfile.analysis import (
    Places,
    make_solver,
    read_kind,
    refuse_idle_fidelity,
    require_placeholders,
)
from voropt.studyfile.schema import FunctionSettings, Keep, KeepSetting, StageSettings, StudySettings, at

_OWN = StageSettings.model_fields.keys()


def read_keeps(settings: StudySettings, override: Keep | None) -> dict[str, Keep]:
    """Which folders each stage keeps."""
    keeps = {}
    for name, table in (settings.stages or {}).items():
        with at("stages", name):
            keeps[name] = override or KeepSetting.read({"keep": table.get("keep", "all")}).keep
    return keeps


def make_stages(
    settings: StudySettings, problem: Problem, base: Path, keeps: Mapping[str, Keep]
) -> dict[str, Stage]:
    """`problem` is the study's, without any analysis. A stage that names none is run by hand."""
    if settings.analysis is not None:
        raise SettingError(("analysis",), "Give [analysis] or [stages], not both. Make this a stage too.")
    if settings.responses:
        raise SettingError(
            ("responses",), "Put each under the stage that gives it, in [stages.NAME.responses]."
        )
    if not settings.stages:
        raise SettingError(("stages",), "Give at least one, as in [stages.static].")
    stages = {}
    for name, table in settings.stages.items():
        places = Places(("stages", name), ("stages", name, "responses"))
        _refuse_unknown(table, places)
        with at(*places.table):
            own = StageSettings.read({key: value for key, value in table.items() if key in _OWN})
        analysis = None
        if (rest := {key: value for key, value in table.items() if key not in _OWN}) or own.responses:
            rest["keep"] = "all" if keeps[name] == "best" else keeps[name]
            read_kind(rest, own.responses, problem, places)
            analysis = make_solver(rest, own.responses, problem, base, settings.scheduler is not None, places)
        if isinstance(analysis, Program) and not own.takes:
            require_placeholders(analysis, problem, places)
        outputs = _outputs(own, analysis)
        stages[name] = Stage(
            analysis, own.inputs, outputs, cost=own.cost, only_if=own.only_if, takes=own.takes
        )
    return stages


@contextmanager
def by_stage(settings: StudySettings) -> Iterator[None]:
    """Blame a stage's own key for a mistake in how it is linked."""
    try:
        yield
    except StageError as error:
        table = (settings.stages or {})[error.stage]
        key = "responses" if error.key == "outputs" and error.key not in table else error.key
        reason = error.reason[0].upper() + error.reason[1:]
        raise SettingError(("stages", error.stage, *[key] * (key in table)), reason) from None


def check_stages(problem: Problem) -> None:
    """Try the templates, and warn of a variable that no stage would see."""
    seen: set[str] = set()
    for name, link in problem.stages.items():
        analysis = link.given.analysis
        if isinstance(analysis, Program):
            with at("stages", name):
                analysis.prepare({key: problem.variables[key] for key in link.variables})
        seen.update(analysis.input_names(link.variables) if isinstance(analysis, Program) else link.variables)
    if problem.fidelity and problem.fidelity not in seen:
        refuse_idle_fidelity(
            problem.fidelity, "Use it in a stage's template, or list it among a function's inputs."
        )
    for name in problem.unused(seen):
        warnings.warn(
            f"No stage or formula uses {name!r}: put it in a template, or among a function's inputs.",
            stacklevel=1,
        )


def _refuse_unknown(table: Mapping[str, Any], places: Places) -> None:
    """Here, so that a slip in one of the stage's own keys is recognised too."""
    known = [*_OWN, *ProgramSettings.model_fields, *FunctionSettings.model_fields]
    hints = {
        **ProgramSettings.hints,
        "model": "A stage is a command or a function. A saved model stands for a whole [analysis].",
        **dict.fromkeys(
            ("after", "needs", "depends_on"), "The order follows from inputs, takes and only_if."
        ),
    }
    for key in (key for key in table if key not in known):
        hint = f" {hints[key]}" if key in hints else suggestion(key, known)
        raise SettingError(
            (*places.table, key),
            "Unknown key." + (hint or f" The keys are: {', '.join(dict.fromkeys(known))}."),
        )


def _outputs(own: StageSettings, analysis: Any) -> list[str]:
    """Those that are listed, and those that are read, but for a curve's abscissae."""
    along = [entry.get("along") for entry in own.responses.values() if isinstance(entry, Mapping)]
    read = getattr(analysis, "named_responses", own.responses)
    return [*(own.outputs or ()), *(name for name in read if name not in along)]
