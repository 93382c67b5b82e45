"""The keys of a study file. Those of a program are in problems/external/program_settings.py."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator

from optimizers.registry import find_method
from problems.constraints import Constraint
from problems.errors import ProblemError, shorten
from problems.external.inputs import Transfer
from problems.external.settings import AnyText, Finite, OneOrMore, PathText, Seconds, SettingError, Settings
from problems.fidelity import Fidelity
from problems.scatter import FAMILIES, named_distribution
from problems.variables import Choice, Integer, Random, Real, Variable

Keep = Literal["all", "best", "failed"]
IMAGE_TYPES = {f".{kind}": f"image/{kind}" for kind in ("png", "jpeg", "gif", "webp")}
IMAGE_TYPES |= {".jpg": "image/jpeg", ".svg": "image/svg+xml"}

_KINDS = ("real", "log", "integer", "choice", "constant", "fidelity", *FAMILIES)
_BOUNDS_HINT = "Write the bounds as one pair: [10, 80], { log = [0.001, 1] } or { integer = [1, 8] }."


class _VariableTable(Settings):
    real: Any = None
    log: Any = None
    integer: Any = None
    choice: Any = None
    constant: Any = None
    size: Any = None
    scatter: Any = None
    step: Any = None
    fidelity: Any = None
    cost: Any = None
    normal: Any = None
    lognormal: Any = None
    gumbel: Any = None
    weibull: Any = None
    uniform: Any = None

    hints = {
        **dict.fromkeys(("lower", "upper", "min", "max", "bounds", "range", "type"), _BOUNDS_HINT),
        **dict.fromkeys(("start", "initial"), "Give the starting design in a [start] table."),
        **dict.fromkeys(("unit", "units"), 'Give units in a table of their own: [units], then width = "mm".'),
        **dict.fromkeys(("shape", "length"), "Give the number of entries as size = 12."),
        "bool": "Write { choice = [true, false] }.",
        "tolerance": "Give a standard deviation as scatter = 0.05, or scatter = { uniform = [-0.1, 0.1] }.",
        "mean": "Write { normal = [1000, 100] }, with the mean and the standard deviation.",
        "std": "Write scatter = 0.05, or { normal = [1000, 100] } for an input that is not chosen.",
        "levels": "Write { fidelity = [10, 5, 3], cost = [1, 4, 16] }, with the truth last.",
        "int": "Did you mean 'integer'?",
    }


def read_variable(given: Any) -> Variable:
    if not isinstance(given, Mapping):
        given = {"real" if isinstance(given, list) else "constant": given}
    table = _VariableTable.read(given)
    size, scatter = table.size, table.scatter
    if isinstance(scatter, Mapping):
        scatter = _distribution(scatter)
    flagged = isinstance(table.log, bool) and "real" in given  # as in { real = [1, 9], log = true }
    kinds = [key for key in given if key in _KINDS and not (flagged and key == "log")]
    if len(kinds) != 1:
        raise ProblemError(f"Give exactly one of {', '.join(_KINDS)}. {_BOUNDS_HINT}")
    kind, value = kinds[0], given[kinds[0]]
    if scatter is not None and kind not in ("real", "log", "constant"):
        raise ProblemError(
            "Only a real variable or a constant takes scatter. For a part from a catalogue, add its error as "
            "an input of its own, such as { normal = [1, 0.01] }, and multiply the two in the template."
        )
    if table.step is not None and kind not in ("real", "log"):
        raise ProblemError("Only a real variable takes a step, as in { real = [1, 6], step = 0.25 }.")
    if table.cost is not None and kind != "fidelity":
        raise ProblemError("Only a fidelity takes a cost, as in { fidelity = [10, 5], cost = [1, 4] }.")
    if kind == "fidelity":
        if size is not None:
            raise ProblemError("A fidelity is one value, and takes no size.")
        return Fidelity(value, table.cost)
    if kind in FAMILIES:
        return Random.of(_distribution({kind: value}), size)
    if kind == "choice":
        return Choice(value, size)
    if kind == "constant":
        if scatter is None and isinstance(value, str | bool):
            return Choice([value], size)
        if scatter is None and type(value) is int:
            return Integer(value, value, size)
        return Real(value, value, size=size, scatter=scatter)
    if not isinstance(value, list) or len(value) != 2:
        raise ProblemError(
            f"Give [lower, upper], with a point for decimals, not {shorten(str(value))}. "
            "For a list of allowed values, write { choice = [...] }."
        )
    if all(isinstance(bound, str) for bound in value):
        raise ProblemError("Write bounds without quotes. For a list of names, write { choice = [...] }.")
    if all(isinstance(bound, bool) for bound in value):
        raise ProblemError("For True or False, write { choice = [true, false] }.")
    lower, upper = value
    if kind == "integer":
        return Integer(lower, upper, size)
    return Real(lower, upper, kind == "log" or table.log is True, size, scatter, table.step)


def _distribution(given: Mapping[str, Any]) -> Any:
    if len(given) != 1 or not given.keys() <= set(FAMILIES):
        raise ProblemError(f"Give one of {', '.join(FAMILIES)}, as in {{ uniform = [-0.1, 0.1] }}.")
    ((family, pair),) = given.items()
    numbers = isinstance(pair, list) and all(type(v) in (int, float) and math.isfinite(v) for v in pair)
    if not numbers or len(pair) != 2:
        wanted = "[lower, upper]" if family == "uniform" else "[mean, standard deviation]"
        raise ProblemError(f"Give {family} = {wanted}, not {shorten(str(pair))}.")
    return named_distribution(family, *pair)


class _ConstraintTable(Settings):
    text: str
    tolerance: float | None = None

    shorthand = "text"


def _constraint(given: Any) -> Constraint:
    table = _ConstraintTable.read(given)
    return Constraint(table.text, table.tolerance)


def _method(name: str) -> str:
    find_method(name)
    return name


def _on_change(given: Any) -> Any:
    if isinstance(given, Mapping) or given in ("keep", "discard"):
        return given
    raise ProblemError(
        f"Give 'keep', 'discard', or a table of the added variables' old values, not {given!r}."
    )


class TableFile(Settings):
    """A table, and how to read it where that cannot be told."""

    file: PathText
    header: int | None = None
    delimiter: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: OneOrMore[AnyText] = []


class WarmStart(TableFile):
    abscissae: str | None = None

    shorthand = "file"


class DesignList(TableFile):
    shorthand = "file"


class DataColumn(TableFile):
    """A column of a table, and a factor that converts it to the solver's unit."""

    column: AnyText
    scale: Finite = 1.0


def _data(given: Any) -> Any:
    if isinstance(given, str):
        raise ProblemError('Give { file = "measured.csv", column = "voltage" }, or a list of numbers.')
    return DataColumn.read(given) if isinstance(given, Mapping) else given


def _image(name: str) -> str:
    path = PureWindowsPath(name)  # which takes either slash
    if path.anchor or ".." in path.parts:
        raise ProblemError(f"Name a file within an analysis's folder, not {shorten(name)!r}.")
    if path.suffix.lower() not in IMAGE_TYPES:
        raise ProblemError(f"A browser cannot show {shorten(name)!r}. Give one of {', '.join(IMAGE_TYPES)}.")
    return name


class ReportSettings(Settings):
    images: OneOrMore[Annotated[PathText, AfterValidator(_image)]] = []


class KeepSetting(Settings):
    keep: Keep = "all"


class FunctionSettings(Settings):
    function: PathText
    files: OneOrMore[Transfer] = []
    timeout: Seconds | None = None
    keep: Literal["all", "failed"] = "all"
    environment: dict[str, AnyText] = {}

    hints = dict.fromkeys(
        ("templates", "links", "dakota", "output", "queue"), "This is for a command, not a function."
    )


class ModelSettings(Settings):
    model: Annotated[OneOrMore[PathText], Field(min_length=1)]
    abscissae: str | None = None

    hints = dict.fromkeys(
        ("templates", "files", "links", "timeout", "keep"), "This is for a command, not a saved model."
    )


class StageSettings(Settings):
    """A table under [stages] has these keys, and those of [analysis]."""

    inputs: OneOrMore[str] | None = None
    outputs: OneOrMore[str] | None = None
    cost: Finite = 1
    only_if: str | None = None
    takes: dict[str, OneOrMore[PathText]] = {}
    responses: dict[str, Any] = {}


def _stage(given: Any) -> Any:
    if not isinstance(given, Mapping):
        raise ProblemError("Give each stage a table of its own, as in [stages.static], with its keys below.")
    return given


class StudySettings(Settings):
    name: str | None = None
    minimize: OneOrMore[str] | None = None
    maximize: OneOrMore[str] | None = None
    constraints: OneOrMore[Annotated[Any, PlainValidator(_constraint)]] = []
    noisy: Any = False
    budget: Annotated[int, Field(ge=1)] | None = None
    target: Finite | None = None
    time_limit: Seconds | None = None
    method: Annotated[str, AfterValidator(_method)] = "voronoi"
    options: dict[str, Any] = {}
    surrogate: str | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    workers: Annotated[int, Field(ge=1)] | None = None
    scheduler: str | None = None
    retries: Annotated[int, Field(ge=0)] = 0
    directory: PathText | None = None
    on_change: Annotated[Any, PlainValidator(_on_change)] = None
    warm_start: WarmStart | None = None
    designs: DesignList | None = None
    variables: dict[str, Annotated[Any, PlainValidator(read_variable)]]
    data: dict[str, Annotated[Any, PlainValidator(_data)]] = {}
    derived: dict[str, Any] = {}
    start: dict[str, Any] | None = None
    analysis: dict[str, Any] | None = None
    stages: dict[str, Annotated[Any, PlainValidator(_stage)]] | None = None
    responses: dict[str, Any] = {}
    units: dict[str, Any] = {}
    report: ReportSettings | None = None

    hints = {
        "objective": 'Write minimize = "..." or maximize = "...".',
        "constants": "Write a constant among the variables, as in load = 6000.",
        "noise": "Write noisy = true, or list the noisy responses.",
        "formulas": "Did you mean 'derived'?",
        "measurements": "Did you mean 'data'?",
        "parameters": "Did you mean 'variables'?",
        "x0": "Give the starting design in a [start] table.",
        "iterations": "Did you mean 'budget'?",
    } | dict.fromkeys(
        ("command", "function", "model", "templates", "files", "timeout", "keep"),
        "It belongs in the [analysis] table.",
    )

    @property
    def readers(self) -> dict[str, Any]:
        return all_readers(self.responses, self.stages)


def all_readers(responses: Any, stages: Any) -> dict[str, Any]:
    """The entries of [responses] and of all the stages' own, as far as they are tables."""
    own = stages.values() if isinstance(stages, Mapping) else ()
    tables = [responses, *(stage.get("responses") for stage in own if isinstance(stage, Mapping))]
    return {name: entry for table in tables if isinstance(table, Mapping) for name, entry in table.items()}


@contextmanager
def at(*place: str | int) -> Iterator[None]:
    """Blame this key of the study file for a ValueError."""
    try:
        yield
    except ValueError as error:
        raise SettingError.within(place, error) from None


def refuse_strays(data: Mapping[str, Any]) -> None:
    """A TOML key belongs to the table above it, so ``budget = 60`` under [variables] would be a constant."""
    tables = ("variables", "data", "start", "analysis", "responses", "units", "derived", "report")
    plain_keys = StudySettings.model_fields.keys() - {*tables, "options", "stages"}
    places: dict[tuple[str, ...], Any] = {(table,): data.get(table) for table in tables}
    for name, stage in stages.items() if isinstance(stages := data.get("stages"), Mapping) else ():
        if isinstance(stage, Mapping):
            places |= {("stages", name): stage, ("stages", name, "responses"): stage.get("responses")}
    for place, entries in places.items():
        table = "stages" if len(place) == 2 else place[-1]
        for key, value in entries.items() if isinstance(entries, Mapping) else ():
            is_bounds = isinstance(value, list) and not any(isinstance(item, str | Mapping) for item in value)
            is_own = isinstance(value, Mapping) or (table == "variables" and is_bounds)
            is_start = table == "start" and key in data.get("variables", ())
            is_own |= key == "noisy" and not isinstance(value, bool | list)  # it may be a variable's name
            is_own |= key == "designs" and not (isinstance(value, str) and "." in value)  # so may this
            if table == "units":
                named = (
                    own
                    for at, own in places.items()
                    if at[-1] in ("variables", "responses", "data", "derived")
                )
                is_own |= any(key in (own or ()) for own in named)
            if key in plain_keys and not is_own and not is_start:
                written = str(value).lower() if isinstance(value, bool) else repr(value)
                forms = {"variables": f"{{ constant = {written} }}", "responses": "{ regex = '...' }"}
                own = forms.get(table)
                other = f" If it does belong here, write {key} = {shorten(own)}." if own else ""
                raise SettingError((*place, key), f"Move this line above the first [table].{other}")
