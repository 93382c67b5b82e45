"""Killing the workers with all their descendants, even after the run that started them was killed.

Run as a script, this reads "+PID" and "-PID" lines, and at the end of its input kills the processes
that are still listed. The input ends when the run does, however it ends. A thread in the worker could
not do this, since compiled code may hold the interpreter's lock for hours.
"""

import os
import subprocess
import sys
from contextlib import suppress
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import psutil

PROCESS_TREE = Path(__file__).parents[2] / "problems" / "process_tree.py"


class Guard:
    def __init__(self) -> None:
        # -P keeps this folder's modules from shadowing others; its own session keeps it from Ctrl-C.
        command = [sys.executable, "-P", __file__]
        ours = os.environ | {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[2]), *sys.path[1:]])}
        self._process = subprocess.Popen(
            command, env=ours, stdin=subprocess.PIPE, bufsize=0, start_new_session=True
        )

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
    # By its path, since its package would load NumPy, which takes longer than all the rest.
    spec = spec_from_file_location("process_tree", PROCESS_TREE)
    assert spec is not None and spec.loader is not None
    spec.loader.exec_module(process_tree := module_from_spec(spec))
    watched: dict[int, psutil.Process] = {}
    for line in sys.stdin:
        pid = int(line[1:])
        watched.pop(pid, None)
        if line[0] == "+":
            with suppress(psutil.Error):
                watched[pid] = psutil.Process(pid)
    for root in watched.values():
        process_tree.kill_tree(root)


if __name__ == "__main__":
    _stand_guard()
