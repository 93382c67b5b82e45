"""The [analysis.queue] table, and the commands of the systems that are known by name."""

import shutil
from pathlib import Path
from typing import Literal

from problems import system
from problems.external.inputs import resolve_path
from problems.external.keeper.records import RECORDS, Fields
from problems.external.settings import OneOrMore, Seconds, SettingError, Settings

JOB_LOG = f"{RECORDS}/job.log"

# No system may run a job again by itself, since its folder is no longer fresh.
SYSTEMS = {
    "slurm": {
        "submit": f"sbatch --parsable --no-requeue --job-name={{name}} --output={JOB_LOG}",
        "status": "squeue --noheader --states=all --format='%T %j' --jobs={id}",
        "cancel": "scancel {id}",
    },
    "pbs": {
        "submit": f"qsub -V -r n -N {{name}} -j oe -o {JOB_LOG}",
        "status": "qstat -f {id}",
        "cancel": "qdel {id}",
    },
    "lsf": {
        "submit": f"bsub -rn -J {{name}} -o {JOB_LOG}",
        "status": "bjobs -noheader -o 'stat job_name' {id}",
        "cancel": "bkill {id}",
    },
}


class Queue(Settings):
    system: Literal["slurm", "pbs", "lsf"] | None = None
    options: OneOrMore[str] = []
    setup: OneOrMore[str] = []
    submit: str | None = None
    status: str | None = None
    cancel: str | None = None
    poll: Seconds = 60.0

    hints = dict.fromkeys(
        ("partition", "queue", "cores", "cpus", "nodes", "memory", "walltime", "time", "account"),
        'Give it as the submit command takes it, as in options = "--time=2:00:00 --ntasks=16".',
    ) | {"modules": 'Write setup = "module load NAME".', "timeout": "It belongs in the [analysis] table."}

    def commands(self, base: Path) -> Fields:
        """What an attempt's plan keeps, so that its job can be watched and cancelled by any later run."""
        found: Fields = {"system": self.system, "setup": self.setup, "poll": self.poll}
        for key in ("submit", "status", "cancel"):
            text = getattr(self, key) or (self.system and SYSTEMS[self.system][key])
            if not text or not (words := _split(text, key)):
                raise SettingError(
                    ("queue", key),
                    'Give system = "slurm", "pbs" or "lsf", or all of submit, status and cancel.',
                )
            beside = resolve_path(base, words[0])
            if not (program := shutil.which(system.as_program(beside)) or shutil.which(words[0])):
                raise SettingError(
                    ("queue", key if getattr(self, key) else "system"),
                    f"{words[0]!r} is no program on the PATH or in {base}. "
                    "Run voropt where jobs are submitted.",
                )
            found[key] = [str(Path(program).absolute()), *words[1:]]
        options = [word for text in self.options for word in _split(text, "options")]
        script = next((i for i, word in enumerate(found["submit"]) if "{script}" in word), None)
        before = len(found["submit"]) if script is None else script
        found["submit"][before:before] = options
        own = [key for key in ("submit", "status") if not getattr(self, key)]
        return found | {"own": own, "script_as_input": self.system == "lsf" and not self.submit}


def _split(text: str, key: str) -> list[str]:
    try:
        return system.split(text)
    except ValueError:
        raise SettingError(("queue", key), "A quote is not closed. Close it.") from None
