"""Ending the leader of a tree, as `system` starts one, with everything that it started."""

import os
import time
from contextlib import suppress

import psutil

from problems import system

KILL_WAIT = 2.0  # seconds; a process that waits for a disk may not die at once, and we must go on


def session_members(leader: int, leader_lives: bool) -> list[psutil.Process]:
    """The living processes of the tree, and their descendants. A dead leader's number may be another's.

    A tree that holds this very process was not started by it, and so counts as empty.
    """
    pids = [leader] * leader_lives + system.in_tree(leader, psutil.pids())
    if leader <= 1 or os.getpid() in pids:
        return []
    found: list[psutil.Process] = []
    for pid in pids:
        with suppress(OSError, psutil.Error):
            found.append(psutil.Process(pid))
    for process in list(found):
        with suppress(psutil.Error):
            found += process.children(recursive=True)
    return [process for process in _living(list(dict.fromkeys(found))) if not is_console(process)]


def end_session(
    leader: int, leader_lives: bool, grace: float = 0.0, members: list[psutil.Process] | None = None
) -> None:
    """Ask, and after `grace` seconds kill. Look again each time, since a dying script may start more."""
    processes = session_members(leader, leader_lives) if members is None else members
    asking = [(psutil.Process.terminate, grace)] if grace else []
    for send, seconds in [*asking, *[(psutil.Process.kill, KILL_WAIT)] * 2]:
        if not processes:
            return
        deadline = time.monotonic() + seconds
        try:
            for process in processes:
                with suppress(psutil.Error):
                    send(process)
            while (processes := _living(processes)) and time.monotonic() < deadline:
                time.sleep(0.01)
        except KeyboardInterrupt:  # a second Ctrl-C cuts the grace short
            for process in processes:
                with suppress(psutil.Error):
                    process.kill()
            raise
        processes += session_members(leader, leader_lives=False)


def kill_tree(root: psutil.Process) -> None:
    """Kill at once, unless the process is long dead and its number is another's now."""
    if root.is_running() or not psutil.pid_exists(root.pid):
        with suppress(psutil.Error):
            root.suspend()  # so that it starts no more
        end_session(root.pid, root.is_running())


def is_console(process: psutil.Process) -> bool:
    """Windows gives a tree a process for its console, which leaves by itself."""
    with suppress(psutil.Error, OSError):
        return system.WINDOWS and "".join(process.cmdline()[:1]).lower().endswith("conhost.exe")
    return False


def _living(processes: list[psutil.Process]) -> list[psutil.Process]:
    alive = []
    for process in processes:
        with suppress(psutil.Error):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive
