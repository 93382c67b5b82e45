"""What a report costs as a study grows: ``python -m benchmarks.report_size``."""

import tempfile
import time
from pathlib import Path

import numpy as np

from optimizers import Study
from problems import Problem
from voropt.report import write_report

SIZES = ((4, 5, 40), (30, 100, 2000))  # variables, responses, analyses


def made_up_study(variables: int, responses: int, analyses: int) -> Study:
    """A sizing problem whose designs close in on one point, and one in 37 of whose analyses fails."""
    rng = np.random.default_rng(0)
    shares = rng.random((responses - 1, variables)) ** 6
    shares /= shares.sum(axis=1, keepdims=True)
    stresses = [f"stress_in_bay_{j}" for j in range(responses - 1)]
    problem = Problem(
        None,
        {f"thickness_of_panel_{i}": (1, 10) for i in range(variables)},
        minimize="mass",
        constraints=[f"{name} <= 250" for name in stresses],
    )
    study = Study(problem, method="space-filling")
    scatter = rng.uniform(-1, 1, (analyses, variables)) * np.geomspace(3.5, 0.1, analyses)[:, None]
    for number, x in enumerate(4.6 + scatter):
        if number % 37 == 5:
            study.fail(x, f"The mesh failed at element {number}.")
        else:
            study.tell(x, {"mass": (x**1.1).sum()} | dict(zip(stresses, shares @ (1000 / x), strict=True)))
    return study


def main() -> None:
    print("| Variables | Responses | Analyses | Processor time | File |\n|---|---|---|---|---|")
    for size in SIZES:
        with made_up_study(*size) as study, tempfile.TemporaryDirectory() as folder:
            started = time.process_time()
            megabytes = write_report(study, Path(folder, "report.html")).stat().st_size / 1e6
            seconds = time.process_time() - started
        print(f"| {' | '.join(map(str, size))} | {seconds:.1f} s | {megabytes:.1f} MB |", flush=True)


if __name__ == "__main__":
    main()
