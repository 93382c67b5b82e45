"""The small JSON files in an attempt's folder, through which a run and a keeper talk.

plan.json, by the run: the design, the steps, the time-out, the queue's commands, the folder's own path, and a
    token without which no keeper starts.
job.sh, job.json, job.log: a batch job's script, its id and its output.
start.json, by the keeper: its host, process and starting time. It is touched as a heartbeat. A run that
    abandons an attempt first writes {} here, so that a job that starts late does nothing.
last-step.json, by the keeper: the outputs' sizes when the last step began, by which a run can judge them if
    the keeper is killed. It is removed if that step fails or is stopped.
stop.json, by the run: a request to end the steps.
end.json, by the keeper or a study file's function: `how` the attempt ended (finished, failed, timeout,
    unstartable, stopped or interrupted), the `step` and its exit `status`, the `seconds`, the outputs'
    `sizes`, and the state of the disk.
seal.json, by the run, once a stage has succeeded: the sizes of the files that other stages take.

A run collects the results only if its journal has that design as pending, and no output is shorter than its
recorded size.
"""

import json
import os
import socket
import time
from pathlib import Path
from typing import Any

from problems.system import patiently

RECORDS = ".voropt"
PLAN = f"{RECORDS}/plan.json"
START = f"{RECORDS}/start.json"
STOP = f"{RECORDS}/stop.json"
END = f"{RECORDS}/end.json"
LAST_STEP = f"{RECORDS}/last-step.json"
SEAL = f"{RECORDS}/seal.json"
DISPOSABLE = f"{RECORDS}/disposable"
MARKER = ".running"  # the host, process and starting time of the step that is running

HEARTBEAT_SECONDS = 10.0  # between a keeper's touches of START, by which other hosts know that it lives

Fields = dict[str, Any]


def start_of(pid: int) -> Fields:
    """The record START. Its ``clock`` is the host's steady one, which is not set as the ``time`` may be."""
    return {"host": socket.gethostname(), "pid": pid, "time": time.time(), "clock": time.monotonic()}


def read(path: Path) -> Fields | None:
    """The record, or None if it is missing or a power cut tore it."""
    try:
        fields = json.loads(patiently(path.read_bytes))
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    return fields if isinstance(fields, dict) else None


def write(path: Path, fields: Fields) -> None:
    """Write so that a reader sees all of the record or none."""
    path.parent.mkdir(exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(4).hex()}")
    draft.write_text(json.dumps(fields))
    patiently(lambda: draft.replace(path))


def remove(path: Path) -> None:
    patiently(lambda: path.unlink(missing_ok=True))


def claim(path: Path, fields: Fields) -> bool:
    """Create the record unless it exists. Of a late keeper and a run that gives up on it, only one wins."""
    try:
        with path.open("x") as file:
            file.write(json.dumps(fields))
    except (FileExistsError, FileNotFoundError):
        return False
    return True
