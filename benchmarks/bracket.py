"""What stages and a coarse mesh save on the bracket, with real solvers: ``python -m benchmarks.bracket``.

Each run ends at the first feasible design on the fine mesh that meets the target. The solver's seconds are
the CPU time of all the processes that the analyses start, and voropt's are its own.
"""

import argparse
import os
import tempfile
from pathlib import Path

from optimizers import minimize
from problems import Problem, Program, Real
from voropt.studyfile.loading import load_study

STUDY = Path(__file__).parents[1] / "examples" / "bracket" / "stages.toml"
TARGET = 122.0  # grams; the peak stress is rough by 2 %, so the last gram or two come by luck
BUDGET = 50


def as_whole(staged: Problem) -> Problem:
    """The same commands as one program, which always runs them all on the fine mesh."""
    programs = [link.given.analysis.settings for link in staged.stages.values()]
    whole = Program(
        [step for each in programs for step in each.command],
        base=STUDY.parent,
        templates=[template.source for each in programs for template in each.templates],
        responses={
            k: r.model_dump(exclude_unset=True) for each in programs for k, r in each.responses.items()
        },
        failure=[r"\*ERROR", r"\*WARNING", "^Error"],
    )
    variables = staged.variables | {staged.fidelity: Real(staged.levels.truth, staged.levels.truth)}
    constraints = [constraint.text for constraint in staged.constraints]
    mass = staged.derived["mass"].text
    return Problem(whole, variables, minimize=mass, constraints=constraints, x0=staged.x0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--ways", nargs="+", choices=["whole", "stages"], default=["whole", "stages"])
    given = parser.parse_args()
    staged = load_study(STUDY).problem
    print("| Way | Seed | Mass | Designs | Cost | Solver seconds | voropt's seconds |\n" + "|---" * 7 + "|")
    for way in given.ways:
        for seed in given.seeds:
            problem, before = staged if way == "stages" else as_whole(staged), os.times()
            with tempfile.TemporaryDirectory(prefix="bracket-") as folder:
                result = minimize(problem, budget=BUDGET, seed=seed, target=TARGET, directory=folder)
            user, system, *children, _ = (b - a for a, b in zip(before, os.times(), strict=True))
            mass = f"{result.fun:.1f}" if result.feasible else "none feasible"
            cells = [
                way,
                seed,
                mass,
                result.nfev,
                f"{result.cost:.1f}",
                round(sum(children)),
                round(user + system),
            ]
            print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
