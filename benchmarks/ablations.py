"""What each part of the default method is worth: ``python -m benchmarks.ablations``.

Each row replaces one function or constant of the method, and runs the suites on fresh seeds. Judge a part
on the suite that it was made for: `--suite distorted` for narrow valleys and generous bounds, `ripple` for
the trends, and `sized` for many variables.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from optimizers.adaptive import recipes
from optimizers.adaptive.filling import hypercube
from optimizers.modelling.models import fit_blend
from optimizers.modelling.space import DesignSpace
from optimizers.posterior.blend import Blend
from surrogate.voronoi.focused.hyperparameters import PRIOR
from surrogate.voronoi.focused.warps import Candidates

from .runs import Job, perform
from .scoring import markdown
from .suites import NAMES, load

FIRST_SEED = 100


def identity_only(y: np.ndarray, levels: np.ndarray) -> Candidates:
    return Candidates(*(part[:, :1] for part in PRIOR.warps(y, levels)))


class KernelAlone(Blend):
    """The kernel fit from which the quadratics come. A point's own cell gives its exact value and slope."""

    def mean(self, X: np.ndarray) -> np.ndarray:
        return self.draw(X, np.zeros((1, 1)))[0]

    def linearize(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.with_site(x).linearize(x)


def nothing(*_: Any) -> None:
    return None


def with_recipe(**changes: Any) -> dict[str, Any]:
    return {"adaptive.recipes.ONE_OBJECTIVE": replace(recipes.ONE_OBJECTIVE, **changes)}


def with_prior(**changes: Any) -> dict[str, Any]:
    return with_recipe(posterior=partial(fit_blend, prior=replace(PRIOR, **changes)))


def without_turn(rule: Any) -> dict[str, Any]:
    *first, turns = recipes.ONE_OBJECTIVE.rules
    return with_recipe(rules=(*first, replace(turns, rules=[one for one in turns.rules if one is not rule])))


# What to put in place of which names under `optimizers`.
ABLATIONS: dict[str, dict[str, Any]] = {
    "nothing": {},
    "intervening variables": with_prior(powers=((1.0, 0.0),), power_spread=(1e-6, 1e-6)),
    "response transforms": with_prior(warps=identity_only),
    "Fisher scoring (the grid alone)": with_prior(steps=0),
    "principal axes": with_prior(aligned=0),
    "the blend (the kernel fit alone)": {"modelling.models.Blend": KernelAlone},
    "regimes": with_recipe(
        rules=[r for r in recipes.ONE_OBJECTIVE.rules if r is not recipes.seeding.seed_regimes]
    ),
    "poising": {"adaptive.voronoi.planner.poising_probe": nothing},
    "logarithmic spacing": with_recipe(space=lambda given: DesignSpace(given.problem, False, given.x0)),
    "the middle point": with_recipe(plan=hypercube),
    "the genetic algorithm": {"adaptive.optimum.evolve": lambda problem, starts, *_: starts},
    "x*'s own cell": {"posterior.blend.Blend.with_site": lambda blend, _: blend},
    "the inward margin": {"adaptive.voronoi.decision.MARGIN": 0.0},
    "the merit function": {"adaptive.voronoi.stepping.forecast": lambda *_: {}},
    "rule 3": without_turn(recipes.rules.between),
    "later descents": without_turn(recipes.planner.another_basin),
    "long steps": without_turn(recipes.stepping.trend_step)
    | {"adaptive.voronoi.planner.trend_step": nothing},
    "coupled inputs": {"modelling.models.coupled_inputs": nothing},
    "restoring steps": {"adaptive.voronoi.sweeping.restoring_step": nothing},
}


def analyses(task: tuple[str, Job]) -> int:
    """The run's score, a miss counting as twice the budget."""
    name, job = task
    with ExitStack() as patches:
        for target, replacement in ABLATIONS[name].items():
            patches.enter_context(patch(f"optimizers.{target}", replacement))
        run = perform(job)
    if run.error:
        raise RuntimeError(f"{task}: {run.error}")
    return run.score or 2 * run.budget


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", nargs="+", default=["open", "development"], choices=NAMES)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--parts", nargs="+", choices=list(ABLATIONS), default=list(ABLATIONS))
    parser.add_argument("--problems", nargs="+", help="only these")
    arguments = parser.parse_args()
    jobs = [
        Job(suite, "", problem, FIRST_SEED + seed, "voronoi")
        for suite in arguments.suite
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
