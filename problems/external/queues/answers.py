"""Reading what the commands of batch systems print. No answer is never taken for the answer "gone"."""

import re

# The states of SLURM and LSF, into which those of PBS are translated.
SUSPENDED = ("SUSPENDED", "STOPPED", "PSUSP", "USUSP", "SSUSP", "S")
LEAVING = ("COMPLETING", "STAGE_OUT")
ENDED_FROM_OUTSIDE = ("CANCELLED", "PREEMPTED", "NODE_FAIL")
AT_LIMIT = {"TIMEOUT": "time", "OUT_OF_MEMORY": "memory"}

_ANNOUNCED = re.compile(r"Submitted batch job (\d+)|Job <(\d+)>|Your job (\d+)")
_ID = re.compile(r"(?:[A-Za-z_]+=)?([^\s;]*\d[^\s;]*)")
_CLUSTER = re.compile(r"(?m)(?:^\d+;|^Submitted batch job \d+ on cluster )([\w.-]+)\s*$")
_UNKNOWN = re.compile(
    r"invalid job id|unknown job|job has finished|\bjob (\S+ )?((is|was) )?not found|jobs? do(es)? not exist"
    r"|no such (job|process)|\A\s*PID\s+TTY.*\s*\Z",  # the last is ps, with only its heading
    re.I,
)
_UNREACHABLE = re.compile(
    r"timed out|(cannot|can't|could not|unable to|failed to) (connect|contact|reach)|connect(ion)? failure"
    r"|connection (refused|reset|closed)|communication (error|failure)|not responding|LSF is down"
    r"|temporarily (unable|unavailable)|try again later|zero bytes were transmitted|in standby mode",
    re.I,
)
_PBS_STATE = re.compile(r"job_state\s*=\s*(\w)")
_PBS_STATES = {"U": "SUSPENDED", "E": "COMPLETING", "C": "FINISHED", "F": "FINISHED", "X": "FINISHED"}
_PBS_EXIT = re.compile(r"Exit_status\s*=\s*(-\d+)")
_PBS_EXITS = {"-26": "OUT_OF_MEMORY", "-27": "OUT_OF_MEMORY", "-28": "TIMEOUT", "-29": "TIMEOUT"}
_OVER = re.compile(
    r"completed|done|exit|failed|cancell?ed|timeout|finished|success|gone|zombi"
    r"|node_fail|boot_fail|out_of_memory|preempted|deadline",
    re.I,
)
_LIMITS = {
    "time": re.compile(r"DUE TO TIME LIMIT|job killed: (walltime|cput)|TERM_(RUN|CPU)LIMIT"),
    "memory": re.compile(r"oom[-_]kill|Exceeded job memory limit|job killed: v?mem|TERM_MEMLIMIT"),
}


def job_id(output: str) -> str | None:
    """The id in a submit command's output: as a known system announces it, or the last line's first."""
    if announced := _ANNOUNCED.search(output):
        return announced[announced.lastindex or 0]
    found = _ID.search(output.strip().rpartition("\n")[2])
    return found[1].strip(".,:#'\"(){}<>") if found else None


def cluster(output: str) -> str | None:
    """The cluster that sbatch names, if the job went to another than its own."""
    found = _CLUSTER.search(output)
    return found[1] if found else None


def is_unreachable(said: str) -> bool:
    """Whether a command failed because the queue is down or busy, which will pass."""
    return bool(_UNREACHABLE.search(said))


def state(output: str) -> str:
    """The job's state in a status command's output, in capitals, or ""."""
    if not (letter := _PBS_STATE.search(output)):
        word = re.match(r"\s*(?:CLUSTER: .*\s*)?(\w*)", output)
        return word[1].upper() if word else ""
    ended = _PBS_EXIT.search(output) if letter[1] in "CFX" else None
    return _PBS_EXITS.get(ended[1] if ended else "") or _PBS_STATES.get(letter[1], letter[1])


def is_listed(status: int, output: str, errors: str) -> bool | None:
    """Whether a status command says that the job is still waiting or running. None if it could not tell."""
    output = re.sub(r"(?m)^CLUSTER: .*", "", output).strip()
    is_over = bool(_OVER.fullmatch(state(output)))
    if _PBS_STATE.search(output):
        return not is_over
    if not 0 <= status < 256 or status in (126, 127) or is_unreachable(output):  # killed, or never started
        return None
    if output and not status:
        return not is_over and not _UNKNOWN.search(output)
    if is_unreachable(errors):
        return None
    if not status or _UNKNOWN.search(errors) or _UNKNOWN.search(output):
        return False
    # grep fails in silence when it finds nothing. ssh and timeout fail in silence with other statuses.
    is_plain = output.upper() in ("", "COMPLETED", "DONE", "FINISHED") and not errors.strip()
    return False if status == 1 and is_plain else None


def limit_reached(log: str) -> str | None:
    """The limit for which the system ended a job, by the job's log: "time", "memory" or None."""
    return next((kind for kind, pattern in _LIMITS.items() if pattern.search(log)), None)
