"""Handing an attempt's keeper to the queue, however long the queue takes to listen."""

import shlex
import threading
import warnings
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path

from problems import system
from problems.errors import shorten
from problems.external.errors import Obstacle
from problems.external.keeper import records
from problems.external.keeper.records import START, Fields
from problems.external.processes import Terminated, pause
from problems.external.queues import answers, commands
from problems.external.queues.job import FIRST_POLL, JOB, SUBMITTED, job_name, submission
from problems.external.text import last_lines

SCRIPT = f"{records.RECORDS}/job.sh"
SUBMIT_ERRORS = f"{records.RECORDS}/submit-errors.txt"
MOST_HANGS = 3  # a submit command that never returns may be one that waits for its job


def submit(folder: Path, plan: Fields, keeper: Sequence[str], environment: Mapping[str, str]) -> None:
    """Submit again while the queue does not answer, and raise Obstacle if it refuses.

    A submission that timed out may still have made a job. That is harmless, since only the first keeper to
    start runs the plan.
    """
    queue, script = plan["queue"], folder / SCRIPT
    start = [f"cd {shlex.quote(str(folder))} || exit", f"exec {shlex.join(keeper)}"]
    # The setup comes first, since a system reads directives only above the first command.
    script.write_bytes("\n".join(["#!/bin/bash", *queue["setup"], *start, ""]).encode())
    script.chmod(0o755)
    words = [word.replace("{name}", job_name(plan)) for word in queue["submit"]]
    words = words if queue["script_as_input"] else commands.fill(words, "{script}", str(script))
    hangs = 0
    for tries in count():
        status = _call(words, folder, commands.for_submitting(environment))
        if not status and (job := submission(folder)):
            records.write(folder / JOB, job | {"repeated": tries > 0})
            return
        said = shorten(" ".join(last_lines(folder / SUBMIT_ERRORS) or last_lines(folder / SUBMITTED)), 500)
        how = {0: "printed no job id", None: "did not return"}.get(status, "refused the job")
        hangs += status is None
        if hangs < MOST_HANGS and (status is None or answers.is_unreachable(said)):
            warnings.warn(f"The queue does not answer, so the run waits: {said or how}", stacklevel=1)
            (folder / SUBMITTED).unlink()
            pause(min(FIRST_POLL * 2 ** min(tries, 20), queue["poll"]))
        elif records.claim(folder / START, {}):
            raise Obstacle(f"{Path(words[0]).name} {how}: {said or 'it said nothing'}")
        if (folder / START).exists():  # a job did come of it, and has started
            return


def _call(words: Sequence[str], folder: Path, environment: Mapping[str, str]) -> int | None:
    with (
        (folder / SCRIPT).open("rb") as text,
        (folder / SUBMITTED).open("wb") as output,  # a file keeps the id even if this process dies
        (folder / SUBMIT_ERRORS).open("wb") as errors,
    ):
        streams = {"stdin": text, "stdout": output, "stderr": errors}
        process = system.start_tree(words, False, cwd=folder, env=environment, **streams)
    try:
        status = commands.wait_for(process, commands.COMMAND_SECONDS)
    except Terminated:  # it goes on, and the next run finds its id
        threading.Thread(target=process.wait, daemon=True).start()
        raise
    process.kill()
    process.wait()
    return status
