"""The [analysis] table of a study file: a program, a function or saved models."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from problems.errors import ProblemError, suggestion
from problems.external.program import Program
from problems.external.readers.curve import Curve
from problems.external.settings import SettingError
from problems.problem import Problem
from voropt.studyfile.abscissae import listed_beside, require_abscissae
from voropt.studyfile.function import Function
from voropt.studyfile.schema import FunctionSettings, ModelSettings, StudySettings, at
from voropt.studyfile.tabulated import with_abscissae

KINDS_OF_ANALYSIS = ("command", "function", "model")


class Places(NamedTuple):
    """The keys that lead to an analysis's table, and to that of its responses."""

    table: tuple[str, ...]
    responses: tuple[str, ...]


WHOLE = Places(("analysis",), ("responses",))


def make_analysis(settings: StudySettings, problem: Problem, base: Path, keep: str) -> Any:
    """None where the user runs the analyses by hand."""
    if settings.analysis is None:
        if settings.responses:
            reason = "These read a program's output. Add an [analysis] table with its command."
            raise SettingError(("responses",), reason)
        return None
    table = settings.analysis | {"keep": keep}
    if "responses" in table and "command" in table:
        raise SettingError(("analysis", "responses"), "Unknown key. [responses] is a table of its own.")
    if read_kind(table, settings.responses, problem, WHOLE) == "model":
        return _load_models(settings, problem, base)
    return make_solver(table, settings.responses, problem, base, settings.scheduler is not None, WHOLE)


def read_kind(table: Mapping[str, Any], entries: Mapping[str, Any], problem: Problem, places: Places) -> str:
    """Which of `KINDS_OF_ANALYSIS` the table describes. `entries` are those of its responses."""
    kinds = [kind for kind in KINDS_OF_ANALYSIS if kind in table]
    if len(kinds) > 1:
        raise SettingError((*places.table, kinds[1]), f"Give {kinds[0]} or {kinds[1]}, not both.")
    responses = with_abscissae(entries, problem.data, places.responses)
    curves = _read_curves(responses, problem, places)
    only_curves = all(name in curves and entry.keys() == {"along", "at"} for name, entry in responses.items())
    if responses and (kinds == ["model"] or (kinds == ["function"] and not only_curves)):
        raise SettingError(places.responses, f"A {kinds[0]} returns its responses. Remove this table.")
    if not kinds:
        hint = "".join(f" Is {key!r} a slip?" for key in table if suggestion(key, KINDS_OF_ANALYSIS))
        others = (
            ', function = "model.py:name" or model = "saved.json"'
            if places == WHOLE
            else ' or function = "model.py:name"'
        )
        raise SettingError(places.table, f'Give command = "solver input"{others}.{hint}')
    return kinds[0]


def make_solver(
    table: Mapping[str, Any],
    entries: Mapping[str, Any],
    problem: Problem,
    base: Path,
    remote: bool,
    places: Places,
) -> Program | Function:
    """Of a table that `read_kind` has checked."""
    responses = with_abscissae(entries, problem.data, places.responses)
    if "function" in table:
        curves = _read_curves(responses, problem, places)
        with at(*places.table):
            return Function(FunctionSettings.read(table), base, problem.array_sizes, curves)
    if "base" in table:
        raise SettingError((*places.table, "base"), "Unknown key. Paths are relative to the study file.")
    try:
        return Program(**{"remote": remote, **table}, base=base, responses=responses)
    except ProblemError as error:
        in_responses = isinstance(error, SettingError) and error.place[:1] == ("responses",)
        raise SettingError.within(places.responses[:-1] if in_responses else places.table, error) from None


def _read_curves(responses: Mapping[str, Any], problem: Problem, places: Places) -> dict[str, Curve]:
    """Their lengths are known, so a formula that combines them wrongly is refused before any analysis."""
    curves = {}
    for name, entry in responses.items():
        if isinstance(entry, Mapping) and "along" in entry:
            with at(*places.responses, name):
                curves[name] = Curve.read({key: entry[key] for key in entry.keys() & {"along", "at"}})
    values: dict[str, Any] = {name: np.ones(len(curve.at or ())) for name, curve in curves.items()}
    values |= dict.fromkeys(problem.variables, 1.0)
    for formula in [*problem.objectives, *(constraint.quantity for constraint in problem.constraints)]:
        if values.keys() >= set(formula.names) and not formula.has_statistics:
            with at("data"):
                formula(values)
    return curves


def _load_models(settings: StudySettings, problem: Problem, base: Path) -> Any:
    from voropt.studyfile.saved_models import SavedModels

    if settings.warm_start:
        raise SettingError(("warm_start",), "Analyses are not mixed with a model's predictions. Remove this.")
    with at("analysis"):
        given = ModelSettings.read(settings.analysis)
    with at("analysis", "model"):
        models = SavedModels(given.model, base, problem)
        abscissae = listed_beside(problem, [models.size(name) for name in problem.responses])
        require_abscissae(abscissae, given.abscissae, ", ".join(given.model), "{} in [analysis].")
    return models


def check_program(program: Program, problem: Problem) -> None:
    program.prepare(problem.variables)
    if dakota := program.settings.dakota:
        known = [*dakota.responses, *program.settings.responses]
        for name in problem.responses:
            if name not in known:
                hint = suggestion(name, [*known, *problem.variables]) or " Add it, in the driver's order."
                if entries := [entry for entry in known if entry.startswith(f"{name}[")]:
                    hint = (
                        " A driver returns single numbers, not arrays. In a formula, put each in backticks, "
                        f"as in `{entries[0]}`, and list several in square brackets to make an array."
                    )
                raise SettingError(("analysis", "dakota", "responses"), f"The problem uses {name!r}.{hint}")
        return
    written = program.input_names(problem.variables)
    require_placeholders(program, problem, WHOLE)
    opening, closing = program.settings.delimiters
    if problem.fidelity and problem.fidelity not in written:
        refuse_idle_fidelity(problem.fidelity, f"Put {opening}{problem.fidelity}{closing} in a template.")
    for name in problem.unused(written):
        remedy = f"add {opening}{name}{closing}"
        warnings.warn(f"No template, argument or formula uses {name!r}: {remedy}.", stacklevel=1)


def require_placeholders(program: Program, problem: Problem, places: Places) -> None:
    if not program.input_names(problem.variables):
        opening, closing = program.settings.delimiters
        example = f"{opening}{next(iter(problem.variables))}{closing}"
        raise SettingError(
            places.table,
            f"The program would never see the design. Put placeholders such as {example} in the command, "
            "or in a file that is listed under templates.",
        )


def refuse_idle_fidelity(name: str, remedy: str) -> None:
    reason = "Nothing that runs is given this fidelity, so its levels would all be the same."
    raise SettingError(("variables", name), f"{reason} {remedy}")
