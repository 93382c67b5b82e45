"""Studies of a shell script that keeps a ledger, and runs of them in processes that can be killed."""

import os
import signal
from contextlib import contextmanager
from multiprocessing import get_context

import psutil

from optimizers import minimize, snapshot
from problems import Problem, Program
from tests.optimizers.simple import eventually, is_gone, lines, listed

# It waits for the file "gate", so that a test decides when it finishes.
GATED = """
echo "$1 $$" >> "$ROOT/started"
until [ -e "$ROOT/gate" ]; do sleep 0.02; done
echo "f = $1"
echo "$1" >> "$ROOT/finished"
"""


class Bench:
    """Designs are a = 1, 2, 3, ..., so a design is its analysis's number."""

    def __init__(self, root, text=GATED, command="sh solver.sh {{a}}", **settings):
        self.root, self.directory = root, root / "s.study"
        self.command, self.settings = command, settings
        (root / "solver.sh").write_text(text)

    def analysis(self):
        return Program(self.command, base=self.root, environment={"ROOT": self.root}, **self.settings)

    def run(self, budget=1, **keywords):
        problem = Problem(self.analysis(), {"a": (0, 99)}, minimize="f")
        method = listed(*([a] for a in range(1, 99)))
        return minimize(problem, method=method, budget=budget, **{"directory": self.directory} | keywords)

    @contextmanager
    def forked(self, budget=1, prepare=lambda: None, **keywords):
        """The run in another process, which gets SIGKILL at the end of the block."""

        def run():
            signal.signal(signal.SIGHUP, signal.SIG_DFL)
            prepare()
            try:
                self.run(budget, **keywords)
            except KeyboardInterrupt:
                os._exit(130)

        process = get_context("fork").Process(target=run)
        process.start()
        try:
            yield process
        finally:
            process.kill()
            process.join()

    def await_starts(self, count):
        """The solvers' pids."""
        eventually(lambda: len(lines(self.root / "started")) >= count)
        return [int(line.split()[1]) for line in lines(self.root / "started")]

    def await_end(self, number):
        eventually((self.directory / f"analyses/{number:04d}/.voropt/end.json").exists)

    def open_gate(self):
        (self.root / "gate").touch()

    @property
    def started(self):
        return sorted(float(line.split()[0]) for line in lines(self.root / "started"))

    @property
    def folders(self):
        return sorted(path.name for path in (self.directory / "analyses").iterdir())

    @property
    def record(self):
        return snapshot(self.directory).record


def values(result):
    return {analysis.number: analysis.responses.get("f") for analysis in result.analyses}


def kill_keeper(solver):
    keeper = psutil.Process(solver).parent()
    assert any(word.endswith("start.py") for word in keeper.cmdline())  # an orphan's parent is not ours
    keeper.kill()
    eventually(lambda: is_gone(keeper.pid))


def exit_status(process):
    eventually(lambda: process.exitcode is not None)
    return process.exitcode
