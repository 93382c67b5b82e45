"""From the way in which a program's attempt ended to who is to blame."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from problems.errors import AnalysisError
from problems.external import folders
from problems.external.attempts.attempt import Attempt
from problems.external.errors import NOT_AWAITED, Lost, Obstacle, Signalled
from problems.external.keeper.disk import FULL, NEARLY_FULL
from problems.external.keeper.records import Fields
from problems.external.processes import end_orphans
from problems.external.text import last_lines
from problems.system import SCRIPT_ADVICE, could_not_load, describe_exit, was_asked_to_end

_NO_ROOM = re.compile(r"No space left on device|Disk quota exceeded|not enough space on the disk", re.I)
_NOT_INSTALLED = re.compile(r"^(?!.*: \./).*(not found|No such file|error while loading shared libraries)")
_NOT_ON_PATH = re.compile(r"is not recognized as an internal or external command|^Can't recognize '")  # cmd
_NOT_LOADED = re.compile(r"^dyld(\[\d+\])?: +(Library not loaded|Symbol not found)")  # macOS, which aborts
# By the exit status, the words with which a shell or a loader says that it could not start a program.
_NOT_STARTED = {127: _NOT_INSTALLED, 1: _NOT_ON_PATH, -6: _NOT_LOADED, 134: _NOT_LOADED}
_NO_SUCH_COMMAND = 9009  # cmd's status, in any language
_SUBMITTED = re.compile(r"^(Submitted (batch )?job|Job <\d+> is submitted|Your job \d+|\d+\.[a-z][\w.-]*$)")


def require_own_end(attempt: Attempt) -> Fields:
    """The end record of an attempt whose steps finished or failed by themselves, with their output whole."""
    end = attempt.end
    if end is None or end["how"] in ("interrupted", "stopped"):
        end_orphans(attempt.folder)
        folders.refuse_full_disk(attempt.folder)
        if attempt.job is not None and not attempt.is_a_copy():
            raise attempt.job.explain_loss(started=bool(attempt.start))
        by = f", by {end['signal']}" if end and "signal" in end else ""
        raise Lost(f"It was ended from outside{by}.")
    if end["disk_filled"] or end.get("errno") in FULL:
        raise folders.no_room(attempt.folder)
    if end["least_free"] < NEARLY_FULL:
        _refuse_complaint(attempt)
    if name := attempt.damaged_output():
        raise Lost(f"{name} is no longer as the solver left it.")
    if end["how"] == "timeout":
        raise AnalysisError(f"Timed out after {attempt.plan['timeout']:g} s.")
    if end["how"] == "unstartable":
        raise _cannot_start(attempt, end)
    return end


def exit_failure(attempt: Attempt, end: Fields) -> AnalysisError:
    """What a step's unwanted exit status means."""
    status = end["status"]
    reason = f"{attempt.plan['steps'][end['step']]['name']} {describe_exit(status)}."
    if attempt.job is not None and (limit := attempt.job.limit_reached()):
        return limit
    if was_asked_to_end(status):
        return Signalled(reason)
    if could_not_load(status):
        return Obstacle(f"{reason} Put the folders of its libraries on the PATH.")
    if status == _NO_SUCH_COMMAND or (
        status in _NOT_STARTED and _last_match(_NOT_STARTED[status], attempt.logs)
    ):
        return Obstacle(reason)
    return AnalysisError(reason)


def excuse(attempt: Attempt) -> None:
    """Raise if the surroundings explain the attempt's failure."""
    end = attempt.end or {}
    if end.get("least_free", NEARLY_FULL) < folders.LEAST_FREE_BYTES:
        raise folders.no_room(attempt.folder)
    _refuse_complaint(attempt)
    refuse_missing(end.get("missing", []))


def refuse_missing(missing: Iterable[str | Path]) -> None:
    for path in missing:
        raise Obstacle(f"{path} is missing. Put it back.")


def explain_no_output(attempt: Attempt, error: AnalysisError) -> AnalysisError:
    """The error of reading an attempt whose steps all succeeded, or the likelier cause behind it."""
    end = attempt.end or {}
    if was_asked_to_end(end["status"]):  # which a Dakota driver's status may hide
        return Signalled(str(error))
    left = end["left_running"]
    if left == "escaped" or _last_match(_SUBMITTED, attempt.logs):
        return AnalysisError(
            f"{NOT_AWAITED}, or the job left no result. Name the solver itself as the command and add "
            f"[analysis.queue], or make the command wait for its job.\n{error}"
        )
    hint = "\nThe command left processes in the background, which were ended. It must wait for them."
    return AnalysisError(f"{error}{hint if left else ''}")


def _cannot_start(attempt: Attempt, end: Fields) -> AnalysisError:
    step, name = attempt.plan["steps"][end["step"]], end["filename"]
    reason = f"{step['name']} could not be started: {end['error']}: {name}.".replace("%1", "it")
    if name != step["words"][0]:
        return AnalysisError(reason)  # a redirection, whose file an earlier step may have failed to write
    if (attempt.folder / name).is_file():
        reason += f" If it is a script, {SCRIPT_ADVICE}."
    elif attempt.job is not None:
        reason += " If it needs a module, load that in the queue's setup."
    return AnalysisError(reason) if step["varies"] else Obstacle(reason)


def _refuse_complaint(attempt: Attempt) -> None:
    if line := _last_match(_NO_ROOM, attempt.logs):
        raise folders.no_room(line)


def _last_match(pattern: re.Pattern[str], logs: Sequence[Path]) -> str:
    return next((line for log in logs for line in last_lines(log, 40) if pattern.search(line)), "")
