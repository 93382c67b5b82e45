"""Kill `voropt run` at random moments, and count what is lost or paid twice: ``python -m benchmarks.kills``.

The solver sleeps, and keeps a ledger of its own of when it starts and finishes. Each run is the real command,
forked from this process so that no time goes on imports. A quarter of the signals are timed from the run's
first line, and the rest from when it starts a solver. Half of the runs follow at once, while the solvers of
the last may still be going. With
``--analysis stages``, each count is of the runs of stages. The exit status is 1 if any count but the first
four is not 0.
"""

import argparse
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

import psutil

from optimizers import snapshot
from optimizers.record.folders import find_attempts, stage_of
from voropt.cli.app import app

SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP)
FAULTS = ("Lost", "Run twice", "Wrong or failed", "Unowned")
COLUMNS = ("Kills", "Finished", "Outlived a run", "Cut short", *FAULTS)

SOLVER = """\
echo "start $1 $2 $$" >> "$LEDGER"
sleep 0.$((10 + $$ % 30))
[ -e mesh ] || echo $2 > mesh
echo "$1 = $(cat mesh)"
echo "finish $1 $2 $$" >> "$LEDGER"
"""
MODEL = """\
import os, random, time

def f(x):
    with open(os.environ["LEDGER"], "a", buffering=1) as ledger:
        ledger.write(f"start f {x['a']} {os.getpid()}\\n")
        time.sleep(random.uniform(0.1, 0.4))
        ledger.write(f"finish f {x['a']} {os.getpid()}\\n")
    return {"f": x["a"]}
"""
FUNCTION = 'function = "model.py:f"'
# By its table's heading. A stage is named after its response: g hands a file to h, and f runs beside them.
ANALYSES = {
    "program": {"analysis": 'command = "sh solver.sh f {{a}}"'},
    "function": {"analysis": FUNCTION},
    "stages": {
        "stages.f": f'{FUNCTION}\noutputs = "f"',
        "stages.g": 'command = "sh solver.sh g {{a}}"\noutputs = "g"',
        "stages.h": 'command = "sh solver.sh h {{g}}"\noutputs = "h"\ntakes = { g = "mesh" }',
    },
}
STUDY = """\
minimize = "f"
method = "space-filling"
[variables]
a = [1, 2]
"""
TABLE = """\
[{heading}]
keep = "failed"
environment = {{ LEDGER = '{ledger}' }}
{keys}
"""
Run = tuple[str, float]  # a response, and the design


class Campaign:
    """One study, which is killed again and again and then finished."""

    def __init__(self, root: Path, analysis: str, workers: int) -> None:
        self.root, self.workers, self.ledger = root, workers, root / "ledger"
        self.ledger.touch()
        (root / "solver.sh").write_text(SOLVER)
        (root / "model.py").write_text(MODEL)
        tables = (
            TABLE.format(heading=h, ledger=self.ledger, keys=keys) for h, keys in ANALYSES[analysis].items()
        )
        (root / "s.toml").write_text(STUDY + "".join(tables))
        self.responses = "fgh" if analysis == "stages" else "f"

    def run(self, number: signal.Signals, kills: int, moments: random.Random) -> Counter:
        counts = Counter(Kills=kills)
        self._start(1).join()
        for _ in range(kills):
            started, run = len(self._entries("start")), self._start(10_000)
            if moments.random() > 0.25:
                while len(self._entries("start")) == started and run.is_alive():
                    time.sleep(0.01)
            time.sleep(moments.uniform(0, 0.5))
            os.kill(run.pid, number)
            run.join()
            # Looked at in this order, a solver that finishes meanwhile is not taken for a stray.
            owned = self._owned() if number == signal.SIGKILL else set()
            living = self._living()
            counts["Outlived a run"] += len(living)
            counts["Unowned"] += len(living - owned)
            time.sleep(moments.choice([0, moments.uniform(0, 0.5)]))
        record = snapshot(self.root / "s.study").record
        last = self._start(record.spent + len(record.pending))
        last.join()
        assert last.exitcode == 0, (self.root / "output").read_text()[-2000:]
        analyses = snapshot(self.root / "s.study").record.analyses
        finished = Counter(design for design, _ in self._entries("finish"))
        counts["Finished"] = len(finished)
        counts["Cut short"] = len(self._entries("start")) - finished.total()
        counts["Lost"] = len(finished.keys() - {(name, a.x["a"]) for a in analyses for name in a.responses})
        counts["Run twice"] = finished.total() - len(finished)
        counts["Wrong or failed"] = sum(
            a.responses.get(name) != a.x["a"] for a in analyses for name in self.responses
        )
        counts["Unowned"] += len(self._living())
        return counts

    def _start(self, budget: int):
        def command() -> None:
            output = os.open(self.root / "output", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
            sys.stdout = sys.stderr = os.fdopen(output, "w", buffering=1)
            signal.signal(signal.SIGHUP, signal.SIG_DFL)  # as it is not under nohup
            app(["run", str(self.root / "s.toml"), f"--workers={self.workers}", f"--budget={budget}", "-q"])

        process = get_context("fork").Process(target=command)
        process.start()
        return process

    def _entries(self, kind: str) -> list[tuple[Run, int]]:
        rows = map(str.split, self.ledger.read_text().splitlines())
        return [((row[1], float(row[2])), int(row[3])) for row in rows if row[0] == kind]

    def _living(self) -> set[Run]:
        """The designs on which a solver is at work."""
        designs = set()
        for design, pid in set(self._entries("start")) - set(self._entries("finish")):
            with suppress(psutil.Error):
                if Path(psutil.Process(pid).cwd()).is_relative_to(self.root):
                    designs.add(design)
        return designs

    def _owned(self) -> set[Run]:
        """The designs that the next run would take up."""
        pending = snapshot(self.root / "s.study").record.pending
        attempts = find_attempts(self.root / "s.study", pending)
        return {
            (stage_of(attempt.folder) if self.responses[1:] else "f", pending[number].x["a"])
            for number, attempt in attempts
            if attempt.is_worth_taking_up()
        }


def campaign(analysis: str, workers: int, number: signal.Signals, kills: int, seed: int = 0) -> Counter:
    import voropt.studyfile.loading  # noqa: F401  (once, before the forks)
    from optimizers import Study
    from problems import Problem

    Study(Problem(None, {"a": (0, 1)}), method="space-filling").ask()
    with tempfile.TemporaryDirectory(prefix="kills-") as root:
        moments = random.Random(f"{seed} {workers} {number}")
        return Campaign(Path(root).resolve(), analysis, workers).run(number, kills, moments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=300)
    parser.add_argument("--analysis", choices=ANALYSES, default="program")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    cases = [(workers, number) for workers in (1, 3) for number in SIGNALS]
    print(f"| Signal | Workers | {' | '.join(COLUMNS)} |\n{'|---' * (2 + len(COLUMNS))}|", flush=True)
    faults = 0
    for workers, number in cases:
        counts = campaign(given.analysis, workers, number, given.kills // len(cases), given.seed)
        print(f"| {number.name} | {workers} | {' | '.join(str(counts[c]) for c in COLUMNS)} |", flush=True)
        faults += sum(counts[fault] for fault in FAULTS)
    sys.exit(faults > 0)


if __name__ == "__main__":
    main()
