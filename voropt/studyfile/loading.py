"""From a study file to a problem and the settings to run it with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from optimizers.registry import PLANNED, listed, problem_for
from optimizers.results.predicted import STD_SUFFIX
from problems.arguments import read_formulas
from problems.array_variables import scalar_variables
from problems.constraints import read_constraints
from problems.errors import ProblemError
from problems.expressions.derived import read_derived
from problems.expressions.operations import CONSTANTS
from problems.external.program import Program
from problems.external.settings import SettingError
from problems.problem import Problem
from problems.units import Units
from problems.variables import Design
from voropt.studyfile.abscissae import read_at
from voropt.studyfile.analysis import check_program, make_analysis
from voropt.studyfile.document import Document, read_document
from voropt.studyfile.location import find_file, state_folder
from voropt.studyfile.schema import Keep, KeepSetting, StudySettings, at, refuse_strays
from voropt.studyfile.stages import by_stage, check_stages, make_stages, read_keeps
from voropt.studyfile.tabulated import load_data, read_designs, read_warm_start, with_abscissae


@dataclass(frozen=True)
class StudyFile:
    """A study file, checked and ready to run. `earlier` holds the warm start's columns.

    With stages, `keeps` has each one's `keep`.
    """

    path: Path
    settings: StudySettings
    problem: Problem
    directory: Path
    keep: Keep
    surrogate: Any
    earlier: dict[str, Any] | None
    designs: list[Design] | None = None
    keeps: Mapping[str, Keep] = field(default_factory=dict)

    def method_keywords(self) -> dict[str, Any]:
        """What both `Study` and `minimize` take."""
        chosen = {key: getattr(self.settings, key) for key in ("method", "budget", "seed", "options")}
        if self.designs is not None:  # they stand in for the file's method
            return chosen | {"method": "voronoi", "options": {}, "designs": self.designs}
        return chosen | {"surrogate": self.surrogate}

    def run_keywords(self) -> dict[str, Any]:
        """All of `minimize`'s keywords."""
        keys = ("on_change", "workers", "retries", "target", "time_limit")
        own = {"directory": self.directory, "earlier": self.earlier, "executor": self.settings.scheduler}
        return self.method_keywords() | {key: getattr(self.settings, key) for key in keys} | own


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
        raise document.located(error) from None


def _build(document: Document, overrides: dict[str, Any]) -> StudyFile:
    data, path = document.data, document.path
    refuse_strays(data)
    if overrides.get("method", data.get("method", "voronoi")) != data.get("method", "voronoi"):
        data = {key: value for key, value in data.items() if key not in ("options", "surrogate")}
    if "method" in overrides:
        if "designs" in overrides:
            raise SettingError(
                ("designs",), "A list of designs leaves --method none to choose. Give one of the two."
            )
        data = {key: value for key, value in data.items() if key != "designs"}
    settings = StudySettings.read(data | {key: value for key, value in overrides.items() if key != "keep"})
    with at("analysis"):
        keep = KeepSetting.read({"keep": (settings.analysis or {}).get("keep", "all")}).keep
    keep = KeepSetting.read({"keep": overrides.get("keep", keep)}).keep
    keeps = read_keeps(settings, keep if "keep" in overrides else None)
    problem = _make_problem(settings, path, keeps)
    base = path.parent.resolve()
    with at("surrogate"):
        surrogate = _make_surrogate(settings)
    if problem.stages:
        check_stages(problem)
    else:
        made = make_analysis(settings, problem, base, "all" if keep == "best" else keep)
        with at("analysis"):
            problem.use(made)
    analysis: Any = problem.analysis
    if isinstance(problem.analysis, Program):
        with at():
            check_program(problem.analysis, problem)
    problem.units = _read_units(settings, problem)
    if hasattr(analysis, "predicted"):
        with at("analysis", "model"):
            analysis.require_units(problem.units)
    earlier = None
    if settings.warm_start:
        with at("warm_start"):
            abscissae = read_at(with_abscissae(settings.readers, problem.data), problem)
            earlier = read_warm_start(settings.warm_start, base, problem, abscissae)
    designs = None
    if settings.designs:
        with at("designs"):
            designs = read_designs(settings.designs, Path() if "designs" in overrides else base, problem)
    directory = state_folder(path, settings.directory)
    return StudyFile(path, settings, problem, directory, keep, surrogate, earlier, designs, keeps)


def _make_problem(settings: StudySettings, path: Path, keeps: Mapping[str, Keep]) -> Problem:
    """With any stages, but with no whole analysis. Each formula is tried alone first, to name its key."""
    with at("variables"):
        variables = scalar_variables(settings.variables)
    taken = {*settings.variables, *variables, *CONSTANTS}
    data = load_data(settings.data, path.parent.resolve(), taken, settings.units)
    derived = read_derived(settings.derived, variables, data, taken, partial(at, "derived"))
    for name in settings.responses.keys() & derived.keys():
        raise SettingError(("derived", name), "An entry of [responses] has this name too. Rename one.")
    for key in ("minimize", "maximize"):
        with at(key):
            for formula in read_formulas(getattr(settings, key)):
                formula.over(variables, data, derived)
    for index, constraint in enumerate(settings.constraints):
        with at("constraints", index):
            read_constraints(constraint, variables, data, derived)
    if not settings.variables:
        raise SettingError(("variables",), "Give at least one, as in width = [10, 80].")
    for name in settings.responses.keys() & settings.variables.keys():
        raise SettingError(("responses", name), "A variable has this name too. Rename one.")
    make = partial(
        Problem,
        variables=settings.variables,
        minimize=settings.minimize,
        maximize=settings.maximize,
        constraints=settings.constraints,
        noisy=settings.noisy,
        data=data,
        derived=settings.derived,
        name=settings.name or (path.resolve().parent.name if path.stem == "study" else path.stem),
    )
    with at():
        problem = make(None)
    if settings.stages is not None:
        stages = make_stages(settings, problem, path.parent.resolve(), keeps)
        with at(), by_stage(settings):
            problem = make(stages)
    is_planned = settings.method in PLANNED or settings.designs is not None
    if not problem._objective_given and settings.method != "explore" and not is_planned:
        _refuse_forgotten_objective(settings, problem)
    for name in settings.responses.keys() & problem._indexed & data.keys():
        raise SettingError(("responses", name), "An entry of [data] has this name too. Rename one.")
    with at("start"):
        problem.x0 = None if settings.start is None else problem.design(settings.start, "The design")
    if settings.method != "explore" and not all(constraint.known for constraint in problem.constraints):
        problem = problem.for_feasibility()
    return problem_for(settings.method if settings.designs is None else listed, problem)


def _read_units(settings: StudySettings, problem: Problem) -> Units:
    units = problem.checked_units(settings.units, partial(at, "units"))
    if hasattr(analysis := problem.analysis, "predicted"):  # a standard error has the unit of its output
        known = {*problem.known_names, *getattr(analysis, "all_responses", ())}
        return Units({n + STD_SUFFIX: unit for n, unit in units.items() if n + STD_SUFFIX in known} | units)
    return units


def _make_surrogate(settings: StudySettings) -> Any:
    if settings.surrogate is None:
        return None
    from surrogate.core.catalogue import make_model

    return make_model(settings.surrogate, settings.seed)


def _refuse_forgotten_objective(settings: StudySettings, problem: Problem) -> None:
    """Without an objective, only a response that a constraint uses is worth an analysis."""
    remedy = 'Name the objective above the first table: minimize = "mass".'
    if problem.constraints and all(constraint.known for constraint in problem.constraints):
        cause = "No constraint uses a response, so no analysis would count."
        raise SettingError(("minimize",), f"{cause} {remedy}")
    along = {str(entry.get("along")) for entry in settings.readers.values() if isinstance(entry, Mapping)}
    limited = {name for constraint in problem.constraints for name in constraint.names}
    fed = {name for link in problem.stages.values() for name in (*link.fed, *problem.variables)}
    if settings.readers.keys() - along - limited - fed:
        other = " If any feasible design will do, read only the responses that a constraint uses."
        raise SettingError(("minimize",), remedy + other * bool(problem.constraints))
