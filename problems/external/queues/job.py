"""One batch job: submitting it, asking after it, and cancelling it."""

import shlex
import subprocess
import time
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from problems.errors import AnalysisError, shorten
from problems.external.errors import Lost, Obstacle
from problems.external.keeper import records
from problems.external.keeper.records import RECORDS, START, Fields
from problems.external.queues import answers
from problems.external.queues.settings import JOB_LOG, SYSTEMS
from problems.external.text import last_lines

SCRIPT = f"{RECORDS}/job.sh"
SUBMITTED = f"{RECORDS}/submitted.txt"
SUBMIT_ERRORS = f"{RECORDS}/submit-errors.txt"
JOB = f"{RECORDS}/job.json"
COMMAND_SECONDS = 120.0  # for one of the queue's commands to answer: a busy scheduler is slow
FIRST_POLL = 1.0  # seconds; the pause between two questions doubles from here


class BatchJob:
    """The job of the attempt in `folder`. `commands` is as `Queue.commands` gives it.

    With `passive`, only a known system's own status command is run, and none that the folder names.
    """

    def __init__(self, folder: Path, commands: Fields, passive: bool = False) -> None:
        self._folder, self._commands, self._passive = folder, commands, passive
        self._listed: bool | None = None
        self._next_poll, self._pause = 0.0, FIRST_POLL

    @property
    def id(self) -> str | None:
        if known := records.read(self._folder / JOB):
            return str(known["id"])
        return answers.job_id("\n".join(last_lines(self._folder / SUBMITTED)))  # the run died in `submit`

    def submit(self, keeper: Sequence[str], environment: Mapping[str, str]) -> None:
        folder, script, words = self._folder, self._folder / SCRIPT, self._commands["submit"]
        start = [f"cd {shlex.quote(str(folder))} || exit", f"exec {shlex.join(keeper)}"]
        # The setup comes first, since a system reads directives only above the first command.
        script.write_text("\n".join(["#!/bin/bash", *self._commands["setup"], *start, ""]), encoding="utf-8")
        script.chmod(0o755)
        words = [word.replace("{name}", f"voropt-{folder.name}") for word in words]
        words = words if self._commands["script_as_input"] else _fill(words, "{script}", str(script))
        with (
            script.open("rb") as text,
            (folder / SUBMITTED).open("wb") as output,  # a file keeps the id even if this process dies
            (folder / SUBMIT_ERRORS).open("wb") as errors,
        ):
            options: dict[str, Any] = {"cwd": folder, "env": environment, "start_new_session": True}
            try:
                status = subprocess.call(
                    words, stdin=text, stdout=output, stderr=errors, timeout=COMMAND_SECONDS, **options
                )
            except subprocess.TimeoutExpired:
                status = -1
        if (job_id := self.id) is not None and status == 0:
            records.write(folder / JOB, {"id": job_id})
        elif records.claim(folder / START, {}):  # or else a job did come of it, and has started
            said = " ".join(last_lines(folder / SUBMIT_ERRORS) or last_lines(folder / SUBMITTED))
            how = {0: "printed no job id", -1: "did not return"}.get(status, "refused the job")
            raise Obstacle(f"{Path(words[0]).name} {how}: {shorten(said, 500) or 'it said nothing'}")

    def is_listed(self) -> bool | None:
        """Whether the queue still holds the job, or None if it does not say. It is asked ever more seldom."""
        if time.monotonic() >= self._next_poll:
            self._listed = self._ask()
            self._next_poll = time.monotonic() + min(self._pause, self._commands["poll"])
            self._pause = min(2 * self._pause, self._commands["poll"])
        return self._listed

    def cancel(self) -> None:
        if (job_id := self.id) is not None:
            status, _, errors = self._run(self._commands["cancel"], job_id)
            if status and self._ask() is not False:
                warnings.warn(f"Job {job_id} could not be cancelled: {shorten(errors, 300)}", stacklevel=1)

    def limit_reached(self) -> AnalysisError | None:
        """The design's failure, if the job ran into a limit, as it would again."""
        if limit := answers.limit_reached("\n".join(last_lines(self._folder / JOB_LOG, 200))):
            return AnalysisError(f"The job reached its {limit} limit. Raise that in the queue's options.")
        return None

    def explain_loss(self, started: bool) -> AnalysisError:
        """Why the job came to no result. A system may write its log only as the job leaves the queue."""
        deadline = time.monotonic() + COMMAND_SECONDS / 4
        while started and not self.limit_reached() and self._ask() and time.monotonic() < deadline:
            time.sleep(FIRST_POLL / 2)
        said = shorten(" ".join(last_lines(self._folder / JOB_LOG, 3)), 400)
        reason = f"Job {self.id} was ended from outside."
        if not started:
            reason = (
                f"Job {self.id} left the queue without starting the analysis. Unless it was cancelled, check "
                "the setup, and that the nodes have this Python and the study's folder at the same paths."
            )
        return self.limit_reached() or Lost(f"{reason} Its log says: {said}" if said else reason)

    def _ask(self) -> bool | None:
        if (job_id := self.id) is None:
            with suppress(OSError):  # a submit command may outlive the run that started it
                return time.time() - (self._folder / SUBMITTED).stat().st_mtime < COMMAND_SECONDS
            return False
        words = self._commands["status"]
        if self._passive and self._commands["system"] not in SYSTEMS:
            return None
        if self._passive:
            words = shlex.split(SYSTEMS[self._commands["system"]]["status"])
        status, output, errors = self._run(words, job_id)
        listed = answers.is_listed(status, output, errors)
        if listed is None and not self._passive:
            said = shorten(errors, 300)
            warnings.warn(f"The queue does not answer, so the run waits: {said}", stacklevel=1)
        return listed

    def _run(self, words: Sequence[str], job_id: str) -> tuple[int, str, str]:
        try:
            done = subprocess.run(
                _fill(words, "{id}", job_id),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=COMMAND_SECONDS,
                start_new_session=True,  # Ctrl-C would make it fail in silence, as if the job were gone
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return 1, "", f"{words[0]} could not be run ({type(error).__name__})."
        return done.returncode, done.stdout, done.stderr.strip()


def _fill(words: Sequence[str], placeholder: str, value: str) -> list[str]:
    """The words with the value in place of the placeholder, or else after them."""
    filled = [word.replace(placeholder, value) for word in words]
    return filled if any(placeholder in word for word in words) else [*filled, value]
