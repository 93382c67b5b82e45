"""Killing a process with all its descendants, even after the run that started it was killed.

Run as a script, this reads "+PID" and "-PID" lines, and at the end of its input kills the processes
that are still listed. The input ends when the run does, however it ends. A thread in the worker could
not do this, since compiled code may hold the interpreter's lock for hours.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil


def kill_tree(root: psutil.Process) -> None:
    """Kill the process, its descendants, and any orphans that remain in its process group."""
    if not root.is_running() and psutil.pid_exists(root.pid):
        return  # it is long dead, and its number is another's now
    family = []
    with suppress(psutil.Error):
        root.suspend()  # so that it starts no more
        family = [root, *root.children(recursive=True)]
    for member in family:
        with suppress(psutil.Error):
            member.kill()
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(root.pid, signal.SIGKILL)


class Guard:
    def __init__(self) -> None:
        # -P keeps this folder's modules from shadowing others; its own session keeps it from Ctrl-C.
        command = [sys.executable, "-P", __file__]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, start_new_session=True)

    def watch(self, pid: int) -> None:
        self._send(f"+{pid}\n")

    def forget(self, pid: int) -> None:
        self._send(f"-{pid}\n")

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()

    def _send(self, line: str) -> None:
        with suppress(OSError, ValueError):
            if self._process.stdin is not None:
                self._process.stdin.write(line.encode())


def _stand_guard() -> None:
    watched: dict[int, psutil.Process] = {}
    for line in sys.stdin:
        pid = int(line[1:])
        watched.pop(pid, None)
        if line[0] == "+":
            with suppress(psutil.Error):
                watched[pid] = psutil.Process(pid)
    for root in watched.values():
        kill_tree(root)


if __name__ == "__main__":
    _stand_guard()
