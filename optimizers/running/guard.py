"""Killing the workers with all their descendants, even after the run that started them was killed.

Run as a script, this reads "+PID" and "-PID" lines, and at the end of its input kills the processes
that are still listed. The input ends when the run does, however it ends. A thread in the worker could
not do this, since compiled code may hold the interpreter's lock for hours.
"""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import ModuleType

import psutil

ROOT = Path(__file__).parents[2]


class Guard:
    def __init__(self) -> None:
        from problems.system import start_tree

        # -P keeps this folder's modules from shadowing others.
        command = [sys.executable, "-P", __file__]
        ours = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), *sys.path[1:]])}
        self._process = start_tree(command, env=ours, stdin=subprocess.PIPE, bufsize=0)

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
    # An empty stand-in, since the package's own __init__ would load NumPy, which takes longer than the rest.
    package = sys.modules["problems"] = ModuleType("problems")
    package.__path__ = [str(ROOT / "problems")]
    from problems.process_tree import kill_tree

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
