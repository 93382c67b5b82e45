"""The plan of one attempt: all that its keeper needs to run the steps without voropt."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from problems.external.command import Step
from problems.external.folders import STDERR, STDOUT
from problems.external.keeper.records import Fields
from problems.external.program_settings import ProgramSettings

DAKOTA_STATUSES = list(range(255))  # Dakota ignores all others but 255


def plan_steps(
    steps: Sequence[Step], given: ProgramSettings, x: Mapping[str, Any], number: int, search_path: str | None
) -> Fields:
    """The ``steps``, the ``logs`` that they write, and the ``outputs`` that responses are read from."""
    planned = [_plan_step(step, given, x, number, search_path, index) for index, step in enumerate(steps)]
    streams = (stream for step in planned for key, stream in step["streams"].items() if key != "stdin")
    logs = list(dict.fromkeys([STDOUT, STDERR, *(name for name, _ in streams)]))
    readers = [*given.responses.values(), *given.success, *given.failure]
    outputs = [given.output, *logs, *(each.file for each in readers if each.file)]
    outputs += given.dakota.file_names(number)[1:] if given.dakota else []
    # A file that other analyses share may well shrink before this one is collected.
    own = [name for name in outputs if not Path(name).is_absolute() and ".." not in Path(name).parts]
    plan = {"steps": planned, "logs": logs, "outputs": list(dict.fromkeys(own))}
    return plan | {"has_success_pattern": bool(given.success)}


def _plan_step(
    step: Step, given: ProgramSettings, x: Mapping[str, Any], number: int, search_path: str | None, index: int
) -> Fields:
    words = step.fill(x, "" if given.queue else search_path)  # a job has its node's PATH, after its setup
    named = {key: name.fill(x) for key, name in step.redirections.items()}
    streams = {"stdout": (named[">"], "wb") if ">" in named else (STDOUT, "ab")}
    if "2>&1" not in named:
        streams["stderr"] = (named["2>"], "wb") if "2>" in named else (STDERR, "ab")
    if "<" in named:
        streams["stdin"] = (named["<"], "rb")
    usual = DAKOTA_STATUSES if given.dakota else [0]
    built = index > 0 and words[0].startswith("./") and not step.in_folder
    return {
        "name": step.name,
        "words": given.dakota.arguments(words, number) if given.dakota else words,
        "streams": streams,
        "accepted": usual if given.exit_codes is None else given.exit_codes,
        "varies": built or bool(step.arguments[0].placeholders),  # so its absence may be the design's doing
    }
