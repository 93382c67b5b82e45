"""List what users' programs may rely on, one promise a line.

At a release, ``python -m tests.released.interface > tests/released/interface.txt`` pins the list.
It must only gain lines, so that every earlier release stays pinned.
"""

import dataclasses
import inspect
import re
from importlib import import_module

import typer

from optimizers import Study
from problems import Problem, ProblemError, benchmark
from problems.external.dakota import Dakota
from problems.external.inputs import Transfer
from problems.external.program_settings import ProgramSettings
from problems.external.queues.settings import Queue
from problems.external.readers import KINDS
from problems.external.readers.pattern import Sign
from voropt.cli.app import app
from voropt.studyfile import schema

PACKAGES = ("problems", "surrogate", "optimizers", "voropt")
TABLES = {
    "study": schema.StudySettings,
    "variable": schema._VariableTable,
    "constraint": schema._ConstraintTable,
    "warm_start": schema.WarmStart,
    "data": schema.DataColumn,
    "function": schema.FunctionSettings,
    "model": schema.ModelSettings,
    "program": ProgramSettings,
    "queue": Queue,
    "dakota": Dakota,
    "transfer": Transfer,
    "sign": Sign,
} | {f"{kind} reader": reader for kind, reader in KINDS.items()}


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in PACKAGES


def arguments(label, function):
    """An argument's place is a promise, and so is that it may be left out."""
    for place, given in enumerate(inspect.signature(function).parameters.values()):
        if given.kind in (given.POSITIONAL_OR_KEYWORD, given.KEYWORD_ONLY) and given.name != "self":
            yield f"{label}({given.name}=)"
            if given.kind == given.POSITIONAL_OR_KEYWORD:
                yield f"{label}({given.name}=) is argument {place}"
            if given.default is not given.empty:
                yield f"{label}({given.name}=) is optional"


def members(label, kind):
    names = {name for base in kind.__mro__ if is_ours(base) for name in vars(base)}
    names |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    for name in names:
        if not name.startswith("_") and not re.fullmatch(r"set_\w+_request", name):
            yield f"{label}.{name}"
            if inspect.isfunction(member := getattr(kind, name, None)):
                yield from arguments(f"{label}.{name}", member)


def python_names():
    for package in PACKAGES:
        for name in import_module(package).__all__:
            label, thing = f"{package}.{name}", getattr(import_module(package), name)
            yield label
            if not thing.__module__.startswith(package):
                continue  # listed where it lives
            if inspect.isclass(thing):
                yield from members(label, thing)
            if not inspect.isclass(thing) or is_ours(thing.__init__):
                yield from arguments(label, thing)


def flags():
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        label = f"$ voropt {name}".strip()
        yield label
        for given in command.params:
            if given.param_type_name == "option":
                yield from (f"{label} {flag}" for flag in [*given.opts, *given.secondary_opts])


def listed_in_refusal(action):
    """The names with which a refusal ends, so that the list is the one that users see."""
    try:
        action()
    except ProblemError as error:
        return re.split(r": |Choose from ", str(error))[-1].rstrip(".").split(", ")
    raise AssertionError("An unknown name was accepted.")


def names_in_text():
    problem = Problem(None, {"t": (1, 2)})
    for method in listed_in_refusal(lambda: Study(problem, method="?")):
        yield f"method {method}"
        options = listed_in_refusal(lambda method=method: Study(problem, method=method, options={"?": 0}))
        yield from (f"method {method}: option {name}" for name in options if name != "none")
    yield from (f"model {name}" for name in listed_in_refusal(lambda: Study(problem, surrogate="?")))
    yield from (f"benchmark {name}" for name in listed_in_refusal(lambda: benchmark("?")))


def study_keys():
    for table, settings in TABLES.items():
        yield from (f"[{table}] {field.alias or name}" for name, field in settings.model_fields.items())


def promises():
    return sorted({*python_names(), *flags(), *names_in_text(), *study_keys()})


if __name__ == "__main__":
    print(*promises(), sep="\n")
