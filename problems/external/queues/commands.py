"""Running a queue's commands: without the variables that would mislead them, and never holding up a stop."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from problems import system
from problems.external.processes import end_tree, pause

COMMAND_SECONDS = 120.0  # for one of the queue's commands to answer: a busy scheduler is slow

# What describes the job that voropt itself runs in, by the variable that holds that job's id.
_OF_OUTER_JOB = {
    "SLURM_JOB_ID": r"SLURM_(?!(CONF|CONF_SERVER|CLUSTERS|JWT|ACCOUNT|MPI_TYPE|UMASK)$)|SLURMD_|SRUN_|PMIX?_",
    "PBS_JOBID": r"PBS_(JOB|NODE|ARRAY|O_|NUM_|NP$|TASKNUM|VNODENUM|QUEUE|ENVIRONMENT)|NCPUS$",
    "LSB_JOBID": r"LSB_(JOB|DJOB|HOSTS|MCPU_HOSTS)",
}
# With these, sbatch would not return, would make many jobs of one, or would leave the log without its errors.
_UPSET_SUBMITTING = ("SBATCH_WAIT", "SBATCH_ARRAY_INX", "SBATCH_ERROR")
_FILTERS = ("SQUEUE_", "SCANCEL_")  # they apply even to a job that is named by its id


def for_submitting(environment: Mapping[str, str]) -> dict[str, str]:
    """A job inherits the environment, where srun and mpirun would find an outer job's sizes."""
    dropped = set(_UPSET_SUBMITTING)
    for id_name, pattern in _OF_OUTER_JOB.items():
        if outer := environment.get(id_name):
            dropped |= {name for name in environment if re.match(pattern, name)} | {"CUDA_VISIBLE_DEVICES"}
            dropped |= {"TMPDIR"} if outer in environment.get("TMPDIR", "") else set()
    return {name: text for name, text in environment.items() if name not in dropped}


def fill(words: Sequence[str], placeholder: str, value: str) -> list[str]:
    """The words with the value in place of the placeholder, or else after them."""
    filled = [word.replace(placeholder, value) for word in words]
    return filled if any(placeholder in word for word in words) else [*filled, value]


def find_again(program: str, origin: Path, folder: Path) -> str:
    """A program that was found when the attempt began in `origin`, and may have moved with the study."""
    moved = os.path.normpath(folder / system.relative(program, origin))
    return shutil.which(program) or shutil.which(moved) or shutil.which(Path(program).name) or program


def wait_for(process: "subprocess.Popen[bytes]", seconds: float) -> int | None:
    """The exit status, or None if it takes longer. Raises Terminated as soon as the run is to stop."""
    began = time.monotonic()
    while process.poll() is None and (waited := time.monotonic() - began) < seconds:
        pause(min(max(waited / 4, 0.005), 0.2))
    return process.returncode


def ask(words: Sequence[str], changes: Mapping[str, str | None], seconds: float) -> tuple[int, str, str]:
    """A command's status, output and errors. The status is negative if it gave none."""
    given = {**os.environ, **changes}.items()
    environment = {name: text for name, text in given if text is not None and not name.startswith(_FILTERS)}
    # Files, since a pipe would stay open in a daemon that the command starts, such as ssh's master.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            process = system.start_tree(words, env=environment, stdout=output, stderr=errors)
        except OSError as error:
            return -1, "", f"{words[0]} could not be run: {error.strerror}."
        try:
            if (status := wait_for(process, seconds)) is None:
                return -1, "", f"{words[0]} did not return."
        finally:
            if process.poll() is None:
                end_tree(process)
        output.seek(0), errors.seek(0)
        return status, output.read().decode(errors="replace"), errors.read().decode(errors="replace").strip()
