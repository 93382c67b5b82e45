"""What each part of the default method is worth: ``python -m benchmarks.ablations``.

Each row takes one part away, and runs the open and development suites on seeds that tuning never used.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

from optimizers.adaptive.filling import Filler
from optimizers.adaptive.voronoi.planner import MOVES
from surrogate.voronoi.focused.warps import Candidates, candidate_warps

from .runs import Job, perform
from .scoring import markdown
from .suites import load

SUITES = ("open", "development")
FIRST_SEED = 100
MODEL, SEARCH = "surrogate.voronoi.focused.", "optimizers.adaptive."


def identity_only(y: np.ndarray, levels: np.ndarray) -> Candidates:
    return Candidates(*(part[:, :1] for part in candidate_warps(y, levels)))


def without(*moves: str) -> dict[str, object]:
    return {SEARCH + "planner.MOVES": tuple(move for move in MOVES if move not in moves)}


ABLATIONS: dict[str, dict[str, object]] = {
    "nothing": {},
    "intervening variables": {
        MODEL + "selection.POWERS": {1.0: 0.0},
        MODEL + "selection.COMMON_POWER_SPREAD": 1e-6,
        MODEL + "selection.OWN_POWER_SPREAD": 1e-6,
    },
    "response transforms": {MODEL + "selection.candidate_warps": identity_only},
    "Fisher scoring (the grid alone)": {MODEL + "selection.STEPS": 0},
    "logarithmic spacing": {MODEL + "box.LOGARITHMIC_RATIO": 1e99},
    "the middle point": {SEARCH + "voronoi.Filler": lambda c, space, n, middle: Filler(c, space, n + 1)},
    "the genetic algorithm": {SEARCH + "optimum._evolve": lambda problem, start, *_: start},
    "x*'s own cell": {SEARCH + "models.Blends.sharpened": lambda self, inputs: self},
    "the inward margin": {SEARCH + "stepping.MARGIN_ALLOWANCE": 0.0},
    "the merit function": {SEARCH + "stepping.forecast": lambda *_: {}},
    "rule 3": without("between"),
    "later descents": without("basin"),
}


def analyses(task: tuple[str, Job]) -> int:
    """The run's score, a miss counting as twice the budget."""
    with ExitStack() as stack:
        for target, replacement in ABLATIONS[task[0]].items():
            stack.enter_context(patch(target, replacement))
        run = perform(task[1])
    if run.error:
        raise RuntimeError(f"{task}: {run.error}")
    return run.score or 2 * run.budget


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--parts", nargs="+", choices=list(ABLATIONS), default=list(ABLATIONS))
    parser.add_argument("--problems", nargs="+", help="only these")
    arguments = parser.parse_args()
    jobs = [
        Job(suite, "", problem, FIRST_SEED + seed, "voronoi")
        for suite in SUITES
        for problem in load(suite)
        if problem in (arguments.problems or [problem])
        for seed in range(arguments.seeds)
    ]
    counts, rows = {}, []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name in dict.fromkeys(["nothing", *arguments.parts]):
            counts[name] = np.array(list(pool.map(analyses, [(name, job) for job in jobs])))
    for name, count in counts.items():
        change = np.log(count / counts["nothing"])
        shown = f"{np.expm1(change.mean()):+.0%} ± {change.std() / np.sqrt(len(change)):.0%}"
        rows.append([name, f"{np.exp(np.log(count).mean()):.1f}", shown, f"{np.mean(count <= 100):.0%}"])
    print(markdown(["Without", "Analyses", "Change", "Solved"], rows))


if __name__ == "__main__":
    main()
