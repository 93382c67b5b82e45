"""The amplifier's estimated chances against plain Monte Carlo of ngspice: python -m benchmarks.tolerances

Give the study file of a finished run to check that; by default the example is run in a temporary folder.
"""

import argparse
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

from optimizers import minimize, propagate
from problems.external.template import Template
from problems.scatter import named_distribution
from voropt import plot
from voropt.studyfile.loading import load_study

EXAMPLE = Path(__file__).parents[1] / "examples" / "ngspice"
PARTS = {f"k[{i}]": stats.norm(1, 0.01) for i in range(4)} | {
    "c_input": stats.uniform(423e-9, 94e-9),
    "beta": named_distribution("lognormal", 200, 40),
    "supply": stats.norm(12, 0.1),
}


def monte_carlo(x, count, folder):
    """Each response of `count` random boards, made to the design x."""
    template, rng = (
        Template((EXAMPLE / "tolerance.cir").read_text(), "tolerance.cir"),
        np.random.default_rng(0),
    )
    found = {}
    for _ in range(count):
        board = x | {name: float(part.rvs(random_state=rng)) for name, part in PARTS.items()}
        (folder / "board.cir").write_text(template.fill(board))
        printed = subprocess.run(
            ["ngspice", "-n", "-b", "board.cir"], cwd=folder, capture_output=True, text=True, check=True
        )
        for words in map(str.split, printed.stdout.splitlines()):
            if len(words) == 3 and words[1] == "=":
                found.setdefault(words[0], []).append(float(words[2]))
    return {name: np.array(values) for name, values in found.items()}


def counted(found, boards):
    """For each way of breaking a limit, the boards that do."""
    hits = {}
    for event in (event for event in found.chances if event != "any limit"):
        name, relation, limit = event.split()
        hits[event] = boards[name] > float(limit) if relation == ">" else boards[name] < float(limit)
    return hits | {"any limit": np.any(list(hits.values()), axis=0)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", type=Path)
    parser.add_argument("--boards", type=int, default=4000)
    parser.add_argument("--figure", type=Path, help="Also save the distributions, as in the gallery.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(EXAMPLE, Path(name) / "ngspice"))
        study = load_study(given.study or folder / "tolerance.toml")
        print(minimize(study.problem, **study.run_keywords()), end="\n\n")
        found = propagate(study.problem, budget=10, directory=study.directory)
        if given.figure:
            plot(study.directory, "scatter").savefig(given.figure, dpi=90)
        boards = monte_carlo(dict(study.problem.flattened(found.x)), given.boards, folder)
    print(f"From {len(found.analyses)} analyses, and from {given.boards} boards, with 95 % intervals:")
    for event, hits in counted(found, boards).items():
        low, high = stats.binomtest(int(hits.sum()), len(hits)).proportion_ci()
        print(f"{event:20} {found.chances[event]!s:40} {hits.mean():.4g} ({low:.4g} to {high:.4g})")
    for name, values in boards.items():
        print(f"std({name}) {found.estimate(f'std({name})')}; of the boards {values.std():.4g}")


if __name__ == "__main__":
    main()
