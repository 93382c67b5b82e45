"""One scored run of a method on a case, and the files in which runs are kept."""

import json
import os
import time
import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from .peers import PEERS
from .suites import Case, Finished, Meter, load

if TYPE_CHECKING:
    from problems import Problem

RESULTS = Path(__file__).parent / "results"


@dataclass(frozen=True)
class Job:
    """A run to be made. `label` heads its column; `options` go to one of our methods."""

    suite: str
    label: str
    problem: str
    seed: int
    method: str
    options: dict[str, Any] = field(default_factory=dict)
    cpu_cap: float = np.inf


@dataclass(frozen=True)
class Run:
    """`score` is the number of analyses to the target, or None; `gap` is the best relative gap reached."""

    label: str
    problem: str
    seed: int
    budget: int
    score: int | None
    to_1pct: int | None
    gap: float | None
    used: int
    cpu_s: float
    capped: bool = False
    error: str = ""


def key(run: Job | Run) -> tuple[str, str, int]:
    return run.label, run.problem, run.seed


def as_problem(meter: Meter) -> "Problem":
    """The case as our methods see it: bounds, f and g, which is all that the peers see."""
    from problems import Constraint, Problem

    case: Case = meter.case
    variables = [f"x{i + 1}" for i in range(case.n_variables)]
    limited = [f"g{i + 1}" for i in range(case.n_constraints)]

    def analyse(x: dict[str, float]) -> dict[str, float]:
        values = meter(np.array([x[name] for name in variables]))
        values[1:] += case.limit
        return dict(zip(["f", *limited], values.tolist(), strict=True))

    return Problem(
        analyse,
        variables=dict(zip(variables, np.c_[case.lower, case.upper].tolist(), strict=True)),
        minimize="f",
        x0=case.start,
        constraints=[
            Constraint(f"{name} {'==' if equal else '<='} {case.limit:g}", tolerance=tolerance)
            for name, equal, tolerance in zip(
                limited, case.is_equality, case.tolerances.tolist(), strict=True
            )
        ],
    )


def run_study(meter: Meter, job: Job) -> None:
    from optimizers import Study

    problem = as_problem(meter)
    study = Study(problem, method=job.method, seed=job.seed, options=job.options)
    while not meter.done and (designs := study.ask(1)):
        study.tell(designs[0], problem.analysis(designs[0]))


def perform(job: Job) -> Run:
    """Make the run on one thread. A method that crashes scores what it had reached by then."""
    os.environ["RAYON_NUM_THREADS"] = "1"  # egobox's pool, which threadpoolctl does not see
    if job.method not in PEERS:
        import optimizers.study  # noqa: F401  (so that the import is not timed)
    meter, error = Meter(load(job.suite)[job.problem], cpu_cap=job.cpu_cap), ""
    with threadpool_limits(1), warnings.catch_warnings():
        if job.method in PEERS:
            warnings.simplefilter("ignore")
        start = time.process_time()
        try:
            if job.method in PEERS:
                PEERS[job.method](meter, job.seed)
            else:
                run_study(meter, job)
        except Finished:
            pass
        except Exception as crash:
            error = repr(crash)[:200]
        cpu_s = round(time.process_time() - start, 4)
    gap = meter.gap if np.isfinite(meter.gap) else None
    return Run(
        *key(job), meter.budget, meter.score, meter.to_1pct, gap, meter.used, cpu_s, meter.capped, error
    )


def read_runs(path: Path) -> dict[tuple[str, str, int], Run]:
    """The latest run of each label, problem and seed."""
    lines: Iterable[str] = path.read_text().splitlines() if path.exists() else []
    runs = (Run(**json.loads(line)) for line in lines)
    return {key(run): run for run in runs}


def append_run(path: Path, run: Run) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        file.write(json.dumps(asdict(run)) + "\n")
