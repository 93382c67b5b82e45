"""One batch job that was submitted: asking after it, cancelling it, and learning why it ended."""

import math
import os
import shlex
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from problems.errors import AnalysisError, shorten
from problems.external.errors import Lost
from problems.external.keeper import records
from problems.external.keeper.records import END, RECORDS, START, Fields
from problems.external.processes import pause
from problems.external.queues import answers, commands
from problems.external.queues.settings import JOB_LOG, SYSTEMS
from problems.external.text import last_lines

SUBMITTED = f"{RECORDS}/submitted.txt"
JOB = f"{RECORDS}/job.json"

# All in seconds.
FIRST_POLL = 1.0  # the pause between two questions about a job doubles from here
SPACING = 1.0  # between repeated questions about any jobs, so that a hundred jobs cost the queue no more
GLANCE = 5.0  # for an answer that only informs the user, who may be waiting for the run to end
LATE_LISTING = 5.0  # for a new job to show, as in an accounting database
LATE_LOG = 10.0  # for the log to show once the job has left the queue, as over NFS
LEAVING, PERHAPS_LEAVING = 300.0, 30.0  # for an ended job to leave, if it is known to be ours and if not


class Answer(NamedTuple):
    """`listed` is None if the queue did not say. With `named`, it showed the job's name beside its state."""

    listed: bool | None
    state: str = ""
    named: bool = False


def job_name(plan: Fields) -> str:
    """A queue that is reset gives its ids again, so names must differ. Old PBS takes only 15 letters."""
    return f"voropt-{Path(plan['folder']).name}-{plan['token'][:3]}"


def submission(folder: Path) -> Fields:
    """The job's ``id`` and ``cluster``, as far as the submit command has printed them."""
    output = "\n".join(last_lines(folder / SUBMITTED))
    return {"id": found, "cluster": answers.cluster(output)} if (found := answers.job_id(output)) else {}


class BatchJob:
    """The job of the attempt in `folder`. Its plan's ``queue`` is as `Queue.commands` gives it.

    With `passive`, only a known system's own status command is run, and none that the folder names.
    """

    _last_asked = _last_silent = -math.inf  # of any job

    def __init__(self, folder: Path, plan: Fields, passive: bool = False) -> None:
        self._folder, self._plan, self._passive = folder, plan, passive
        self._queue = plan["queue"]
        self._answer = Answer(None)
        self._next_poll, self._pause = -math.inf, FIRST_POLL

    @property
    def id(self) -> str | None:
        known = self._known()
        if known.get("repeated", not known):  # the job that started may be one whose id was never printed
            return (records.read(self._folder / START) or {}).get("job") or known.get("id")
        return known["id"]

    def adopt(self, queue: Fields) -> None:
        """Ask in the study's present words, which may have been mended, if they are for the same queue."""
        old, new = ((each["system"], Path(each["submit"][0]).name) for each in (self._queue, queue))
        if old == new:
            self._queue = queue

    def answer(self) -> Answer:
        """What the queue last said. It is asked ever more seldom, and no more once the job has left."""
        now, longest = time.monotonic(), self._queue["poll"]
        has_turn = self._next_poll == -math.inf or now - BatchJob._last_asked >= min(SPACING, longest / 2)
        if now >= self._next_poll and has_turn and self._answer.listed is not False:
            BatchJob._last_asked = now
            self._answer = self._ask()
            self._next_poll = time.monotonic() + min(self._pause, longest)
            self._pause = min(2 * self._pause, longest)
        return self._answer

    def cancel(self) -> None:
        if self.id is not None:
            status, output, errors = self._run(self._queue["cancel"])
            if status and self._ask().listed is not False:
                said = shorten(errors or output, 300)
                warnings.warn(f"Job {self.id} could not be cancelled: {said}", stacklevel=1)

    def limit_reached(self) -> AnalysisError | None:
        """The design's failure, if the job ran into a limit, as it would again."""
        with suppress(OSError):
            os.listdir(self._folder / RECORDS)  # noqa: PTH208  (it makes NFS look for new files)
        log = "\n".join(last_lines(self._folder / JOB_LOG, 200))
        if limit := answers.limit_reached(log) or answers.AT_LIMIT.get(self._answer.state):
            return AnalysisError(f"The job reached its {limit} limit. Raise that in the queue's options.")
        return None

    def explain_loss(self, started: bool) -> AnalysisError:
        """Why the job came to no result."""
        reason = (
            f"Job {self.id} left the queue without starting the analysis. Unless it was cancelled, check "
            "the setup, and that the nodes have this Python and the study's folder at the same paths."
        )
        if started:
            self._await_reason()
            if limit := self.limit_reached():  # one that the setup reached is not the design's doing
                return limit
            reason = f"Job {self.id} was ended from outside."
        said = shorten(" ".join(last_lines(self._folder / JOB_LOG, 3)), 400)
        return Lost(f"{reason} Its log says: {said}" if said else reason)

    def _await_reason(self) -> None:
        """A system may write its log only as the job leaves the queue, and that may show later still."""
        self._next_poll, self._pause = -math.inf, FIRST_POLL
        began = seen = time.monotonic()
        unnamed = PERHAPS_LEAVING if (self._folder / END).exists() else 0.0
        while not self.limit_reached():
            answer, now = self.answer(), time.monotonic()
            patience = LEAVING if answer.named or answer.state in answers.LEAVING else unnamed
            if answer.listed is None or (answer.listed and now - began < patience):
                seen = now
            elif answer.state in answers.ENDED_FROM_OUTSIDE or now - seen >= LATE_LOG:
                return
            pause(0.2)

    def _known(self) -> Fields:
        """Without a record, the run died while it was submitting."""
        return records.read(self._folder / JOB) or submission(self._folder)

    def _ask(self) -> Answer:
        if self.id is None:  # a submit command may outlive the run that started it
            return Answer(self._submitted_within(commands.COMMAND_SECONDS))
        words, own = self._queue["status"], "status" in self._queue.get("own", ())
        if self._passive:
            if self._queue["system"] not in SYSTEMS or time.monotonic() - BatchJob._last_silent < GLANCE:
                return Answer(None)
            words = shlex.split(SYSTEMS[self._queue["system"]]["status"])
        status, output, errors = self._run(words)
        if own and "use -x" in errors and (history := self._run([words[0], "-x", *words[1:]]))[0] == 0:
            status, output, errors = history  # PBS shows how a job ended only on request
        if (listed := answers.is_listed(status, output, errors)) is None:
            if self._passive:
                BatchJob._last_silent = time.monotonic()
            else:
                said = (
                    shorten(errors or output.strip(), 300) or f"{Path(words[0]).name} gave status {status}."
                )
                warnings.warn(f"The queue does not answer, so the run waits: {said}", stacklevel=1)
            return Answer(None)
        return self._judge(Answer(listed, "" if status else answers.state(output)), output if own else "")

    def _judge(self, answer: Answer, output: str) -> Answer:
        """Allow for a job that is not listed yet, and for another that has got its id."""
        known, named = self._known(), job_name(self._plan) in output
        if not answer.listed and not answer.state:
            has_run = self._answer.state or any((self._folder / name).exists() for name in (JOB_LOG, START))
            return Answer(not has_run and self._submitted_within(LATE_LISTING))
        if named and not known.get("named") and not self._passive:
            with suppress(OSError):
                records.write(self._folder / JOB, known | {"id": self.id, "named": True})
        # The user's options may have given it another name, so only a name that has changed tells.
        return Answer(False) if known.get("named") and output and not named else answer._replace(named=named)

    def _submitted_within(self, seconds: float) -> bool:
        with suppress(OSError):
            return abs(time.time() - (self._folder / SUBMITTED).stat().st_mtime) < seconds
        return False

    def _run(self, words: Sequence[str]) -> tuple[int, str, str]:
        known, origin = self._known(), Path(self._plan["folder"])
        # Whichever cluster this shell is set to, the job is where sbatch said that it went.
        is_certain = known.get("cluster") or ("cluster" in known and "submit" in self._queue.get("own", ()))
        program = words[0] if self._passive else commands.find_again(words[0], origin, self._folder)
        return commands.ask(
            commands.fill([program, *words[1:]], "{id}", str(self.id)),
            {"SLURM_CLUSTERS": known["cluster"]} if is_certain else {},
            GLANCE if self._passive else commands.COMMAND_SECONDS,
        )
