"""Many variables and long responses: ``python -m benchmarks.size [analyses|step|long] [--release FOLDER]``.

analyses  The suite "sized", beside SLSQP and COBYQA: analyses a variable to come within 1 %, and our cost.
step      The cost of steps after 300 analyses of the cantilever of 60 variables.
long      Resuming and reporting a study with a response of 1,000 entries.

FOLDER holds another version of voropt to run beside this one. Each measurement has a process of its own.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from .peers import PEERS
from .runs import Job, as_problem, run_study
from .suites import Finished, Meter, load

PEER_BUDGET = 50  # analyses a variable
PEER_SECONDS = 60
STEPS = 9
ALONG = np.linspace(0, 1, 1000)


def solve(name: str, method: str, seed: str) -> dict:
    case = load("sized")[name]
    budget = case.budget if method == "voronoi" else PEER_BUDGET * case.n_variables
    cap = PEER_SECONDS if method in PEERS else np.inf
    meter: Meter = Meter(case, budget, cap, until=lambda: meter.to_1pct is not None)
    with suppress(Finished):
        if method in PEERS:
            PEERS[method](meter, int(seed))
        else:
            run_study(meter, Job("sized", method, name, int(seed), method))
    return {"score": meter.to_1pct, "count": meter.used, "gap": meter.gap, "capped": meter.capped}


def step() -> dict:
    from optimizers import Study

    case = load("sized")["cantilever60"]
    problem = as_problem(Meter(case, 10**6))
    rng, study = np.random.default_rng(0), Study(problem)
    reach = np.geomspace(0.5, 0.02, 300)[:, None]  # as a run would, the designs close in
    designs = case.from_unit(0.5 + reach * rng.uniform(-1, 1, (300, case.n_variables)))
    study.import_analyses(designs, np.array([case.function(x) for x in designs]))
    start = time.process_time()
    for _ in range(STEPS):
        (x,) = study.ask()
        study.tell(x, problem.analysis(x))
    return {"seconds": (time.process_time() - start) / STEPS}


def long(what: str, folder: str, count: str) -> dict:
    from optimizers import Study, minimize
    from problems import Problem

    def analysis(x: dict) -> dict:
        v = np.array(list(x.values()))
        section = v[:3].sum() * ALONG + v[3:].prod() * (1 - ALONG) + 0.3
        return {"mass": v.sum(), "stress": 100 * (1 + 0.5 * np.sin(7 * ALONG + v[0])) / section}

    problem = Problem(
        analysis, {f"x{i}": (0.2, 2) for i in range(6)}, minimize="mass", constraints="stress <= 60"
    )
    if what == "write":
        with Study(problem, directory=folder) as study:
            designs = np.random.default_rng(0).uniform(0.2, 2, (int(count), 6))
            found = [analysis(dict(enumerate(x))) for x in designs]
            study.import_analyses(designs, {name: [one[name] for one in found] for name in found[0]})
    elif what == "resume":
        minimize(problem, directory=folder, budget=3)
    else:
        from voropt import write_report

        write_report(folder, Path(folder, "report.html"))
    return {}


def measured(code: Path, *words: object) -> dict:
    """The figures of one function above, with the product's packages taken from `code`."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(Path(__file__).parent, Path(folder, "benchmarks"))
        environment = os.environ | {
            "PYTHONPATH": str(code),
            "OPENBLAS_NUM_THREADS": "1",
            "OMP_NUM_THREADS": "1",
        }
        command = [sys.executable, "-m", "benchmarks.size", "--measure", *map(str, words)]
        return json.loads(
            subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE).stdout
        )


def print_analyses(code: Path, names: list[str], seeds: int, peers: list[str]) -> None:
    def score(run: dict, n: int) -> str:
        return (
            f"{run['score'] / n:.1f}"
            if run["score"]
            else f"over {run['count'] / n:.0f}" + "*" * run["capped"]
        )

    print(f"| Problem | voropt | {' | '.join(peers)} | CPU ms a step | MB |\n|" + "---|" * (4 + len(peers)))
    for name in names or load("sized"):
        n = load("sized")[name].n_variables
        runs = [measured(code, "solve", name, "voronoi", seed) for seed in range(seeds)]
        cells = [", ".join(score(run, n) for run in runs)]
        cells += [score(measured(code, "solve", name, peer, 0), n) for peer in peers]
        cost = 1e3 * sum(run["cpu"] for run in runs) / sum(run["count"] for run in runs)
        print(f"| {name} | {' | '.join(cells)} | {cost:.0f} | {max(run['MB'] for run in runs)} |", flush=True)


def print_long(versions: dict[str, Path]) -> None:
    print("| Version | Analyses | Resume | Report |\n|---|---|---|---|")
    for label, count in [*((label, 500) for label in versions), ("this", 5000)]:
        with tempfile.TemporaryDirectory() as folder:
            _, report, resume = (
                measured(versions[label], "long", w, folder, count) for w in ("write", "report", "resume")
            )
        cells = (f"{run['cpu']:.1f} s, {run['MB']} MB" for run in (resume, report))
        print(f"| {label} | {count:,} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", nargs="?", choices=["analyses", "step", "long"], default="analyses")
    parser.add_argument("--release", type=Path)
    parser.add_argument("--problems", nargs="+", default=[])
    parser.add_argument("--peers", nargs="*", default=["slsqp", "cobyqa-once"])
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--measure", nargs="+", help=argparse.SUPPRESS)
    given = parser.parse_args()
    versions = {"this": Path(__file__).parents[1]} | (
        {"release": given.release.resolve()} if given.release else {}
    )
    if given.measure:
        found = {"solve": solve, "step": step, "long": long}[given.measure[0]](*given.measure[1:])
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
        print(json.dumps(found | {"cpu": time.process_time(), "MB": megabytes}))
    elif given.what == "analyses":
        print_analyses(versions["this"], given.problems, given.seeds, given.peers)
    elif given.what == "long":
        print_long(versions)
    else:
        for label, code in versions.items():
            run = measured(code, "step")
            print(f"{label}: {run['seconds']:.3f} s a step, {run['MB']} MB", flush=True)


if __name__ == "__main__":
    main()
