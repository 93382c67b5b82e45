"""Reading what the commands of batch systems print."""

import re

_ANNOUNCED = re.compile(r"Submitted batch job (\d+)|Job <(\d+)>|Your job (\d+)")
_ID = re.compile(r"[\w.\[\]@-]*\d[\w.\[\]@-]*")
_UNKNOWN = re.compile(
    r"invalid job id|unknown job|job has finished|job .*not found|jobs? do(es)? not exist"
    r"|no such (job|process)",
    re.I,
)
_PBS_STATE = re.compile(r"job_state\s*=\s*(\w)")
_OVER = re.compile(
    r"(completed|done|exit|failed|cancell?ed|timeout|finished|success|gone|zombi"
    r"|node_fail|boot_fail|out_of_memory|preempted|deadline)\b",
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
    return found[0].strip(".") if found else None


def is_listed(status: int, output: str, errors: str) -> bool | None:
    """Whether a status command says that the job is still waiting or running. None if it could not tell."""
    if _UNKNOWN.search(errors):
        return False
    if status:
        return None if errors.strip() else False  # ps and grep fail in silence when they find nothing
    if state := _PBS_STATE.search(output):
        return state[1] not in "CFX"
    return bool(output.strip()) and not _OVER.match(output.strip())


def limit_reached(log: str) -> str | None:
    """The limit for which the system ended a job, by the job's log: "time", "memory" or None."""
    return next((kind for kind, pattern in _LIMITS.items() if pattern.search(log)), None)
