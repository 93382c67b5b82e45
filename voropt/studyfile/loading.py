"""From a study file to a problem and the settings to run it with."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optimizers.registry import problem_for
from problems.constraints import read_constraints
from problems.errors import ProblemError, suggestion
from problems.expressions import Expression
from problems.external.program import Program
from problems.external.settings import SettingError
from problems.problem import Problem
from voropt.studyfile.document import Document, read_document
from voropt.studyfile.function import Function
from voropt.studyfile.location import find_file, state_folder
from voropt.studyfile.schema import (
    FunctionSettings,
    Keep,
    KeepSetting,
    ModelSettings,
    StudySettings,
    refuse_strays,
)
from voropt.studyfile.warm_start import read_warm_start

KINDS_OF_ANALYSIS = ("command", "function", "model")


@dataclass(frozen=True)
class StudyFile:
    """A study file, checked and ready to run. `earlier` holds the warm start's columns."""

    path: Path
    settings: StudySettings
    problem: Problem
    directory: Path
    keep: Keep
    surrogate: Any
    earlier: dict[str, Any] | None

    def method_keywords(self) -> dict[str, Any]:
        """What both `Study` and `minimize` take."""
        chosen = {key: getattr(self.settings, key) for key in ("method", "budget", "seed", "options")}
        return chosen | {"surrogate": self.surrogate}

    def run_keywords(self) -> dict[str, Any]:
        """All of `minimize`'s keywords."""
        keys = ("on_change", "workers", "retries", "target", "time_limit")
        return (
            self.method_keywords()
            | {key: getattr(self.settings, key) for key in keys}
            | {"directory": self.directory, "earlier": self.earlier, "executor": self.settings.scheduler}
        )


def load_study(study: Path, overrides: Mapping[str, Any] | None = None) -> StudyFile:
    """Read and check a study file. `overrides` are top-level keys, or ``keep``, from the command line.

    Raises ProblemError, naming the file, the line and the key, before anything is analysed.
    """
    document = read_document(find_file(study))
    given = {key: value for key, value in (overrides or {}).items() if value is not None}
    try:
        return _build(document, given)
    except SettingError as error:
        if error.place and error.place[0] in given:
            raise ProblemError(f"--{str(error.place[0]).replace('_', '-')}: {error.reason}") from None
        line = document.line_of(error.place)
        raise ProblemError(f"{document.path}{f', line {line}' if line else ''}: {error}") from None


@contextmanager
def _at(*place: str | int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise SettingError.within(place, error) from None


def _build(document: Document, overrides: dict[str, Any]) -> StudyFile:
    data, path = document.data, document.path
    refuse_strays(data)
    if overrides.get("method", data.get("method", "voronoi")) != data.get("method", "voronoi"):
        data = {key: value for key, value in data.items() if key not in ("options", "surrogate")}
    settings = StudySettings.read(data | {key: value for key, value in overrides.items() if key != "keep"})
    with _at("analysis"):
        keep = KeepSetting.read({"keep": (settings.analysis or {}).get("keep", "all")}).keep
    keep = KeepSetting.read({"keep": overrides.get("keep", keep)}).keep
    problem = _make_problem(settings, path)
    base = path.parent.resolve()
    with _at("surrogate"):
        surrogate = _make_surrogate(settings)
    with _at("warm_start"):
        earlier = read_warm_start(settings.warm_start, base, problem) if settings.warm_start else None
    problem.analysis = _make_analysis(settings, problem, base, "failed" if keep == "failed" else "all")
    if isinstance(problem.analysis, Program):
        with _at():
            _check_program(problem.analysis, problem)
    return StudyFile(
        path, settings, problem, state_folder(path, settings.directory), keep, surrogate, earlier
    )


def _make_problem(settings: StudySettings, path: Path) -> Problem:
    """The problem without its analysis. Each formula is tried alone first, to name its key."""
    if (
        settings.minimize is None
        and settings.maximize is None
        and (settings.constraints or settings.responses)
        and settings.method != "explore"
    ):
        raise SettingError(("minimize",), 'Name the objective above the first table: minimize = "mass".')
    for key in ("minimize", "maximize"):
        with _at(key):
            Expression(getattr(settings, key) if getattr(settings, key) is not None else "0")
    for index, constraint in enumerate(settings.constraints):
        with _at("constraints", index):
            read_constraints(constraint, settings.variables)
    if not settings.variables:
        raise SettingError(("variables",), "Give at least one, as in width = [10, 80].")
    for name in settings.responses.keys() & settings.variables.keys():
        raise SettingError(("responses", name), "A variable has this name too. Rename one.")
    with _at():
        problem = Problem(
            None,
            settings.variables,
            minimize=settings.minimize,
            maximize=settings.maximize,
            constraints=settings.constraints,
            name=settings.name or (path.resolve().parent.name if path.stem == "study" else path.stem),
        )
    with _at("start"):
        problem.x0 = None if settings.start is None else problem.design(settings.start, "It")
    return problem_for(settings.method, problem)


def _make_surrogate(settings: StudySettings) -> Any:
    if settings.surrogate is None:
        return None
    from surrogate.core.catalogue import make_model

    return make_model(settings.surrogate, settings.seed)


def _make_analysis(settings: StudySettings, problem: Problem, base: Path, keep: str) -> Any:
    """None where the user runs the analyses by hand."""
    if settings.analysis is None:
        if settings.responses:
            raise SettingError(
                ("responses",), "These read a program's output. Add an [analysis] table with its command."
            )
        return None
    table = settings.analysis | {"keep": keep}
    kinds = [kind for kind in KINDS_OF_ANALYSIS if kind in table]
    if len(kinds) > 1:
        raise SettingError(("analysis", kinds[1]), f"Give {kinds[0]} or {kinds[1]}, not both.")
    if settings.responses and kinds in (["function"], ["model"]):
        raise SettingError(("responses",), f"A {kinds[0]} returns its responses. Remove this table.")
    if "model" in table:
        return _load_models(settings, problem, base)
    if "function" in table:
        with _at("analysis"):
            return Function(FunctionSettings.read(table), base)
    if "command" not in table:
        hint = "".join(f" Is {key!r} a slip?" for key in table if suggestion(key, KINDS_OF_ANALYSIS))
        raise SettingError(
            ("analysis",),
            f'Give command = "solver input", function = "model.py:name" or model = "saved.json".{hint}',
        )
    for key in table.keys() & {"responses", "base"}:
        hint = (
            "Paths are relative to the study file." if key == "base" else "[responses] is a table of its own."
        )
        raise SettingError(("analysis", key), f"Unknown key. {hint}")
    table.setdefault("remote", settings.scheduler is not None)
    try:
        return Program(**table, base=base, responses=settings.responses)
    except ProblemError as error:
        in_responses = isinstance(error, SettingError) and error.place[:1] == ("responses",)
        raise SettingError.within(() if in_responses else ("analysis",), error) from None


def _load_models(settings: StudySettings, problem: Problem, base: Path) -> Any:
    from voropt.studyfile.saved_models import SavedModels

    if settings.warm_start:
        raise SettingError(("warm_start",), "Analyses are not mixed with a model's predictions. Remove this.")
    with _at("analysis"):
        files = ModelSettings.read(settings.analysis).model
    with _at("analysis", "model"):
        return SavedModels(files, base, problem)


def _check_program(program: Program, problem: Problem) -> None:
    program.prepare(problem.variables)
    if dakota := program.settings.dakota:
        known = [*dakota.responses, *program.settings.responses]
        for name in problem.responses:
            if name not in known:
                hint = suggestion(name, [*known, *problem.variables]) or " Add it, in the driver's order."
                raise SettingError(("analysis", "dakota", "responses"), f"The problem uses {name!r}.{hint}")
        return
    written = {name for placeholder in program.placeholders for name in placeholder.expression.names}
    opening, closing = program.settings.delimiters
    if not written:
        example = f"{opening}{next(iter(problem.variables))}{closing}"
        raise SettingError(
            ("analysis",),
            f"The program would never see the design. Put placeholders such as {example} in the command, "
            "or in a file that is listed under templates.",
        )
    used = written.union(problem.objective.names, *(constraint.names for constraint in problem.constraints))
    for name, variable in problem.variables.items():
        if name not in used and variable.lower != variable.upper:
            warnings.warn(
                f"No template, argument or formula uses {name!r}: add {opening}{name}{closing}.", stacklevel=1
            )
