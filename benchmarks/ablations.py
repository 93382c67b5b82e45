"""What each part of the default method is worth: ``python -m benchmarks.ablations``.

Each row swaps one of the method's `Parts`, and runs the open and development suites on fresh seeds.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from optimizers.adaptive.voronoi.method import VoronoiMethod
from optimizers.adaptive.voronoi.parts import PARTS, Parts

from optimizers.adaptive.filling import latin_hypercube
from optimizers.modelling.models import fit_blend
from optimizers.modelling.space import DesignSpace
from surrogate.voronoi.focused.hyperparameters import PRIOR
from surrogate.voronoi.focused.model import FocusedModel
from surrogate.voronoi.focused.warps import Candidates

from .runs import Job, perform
from .scoring import markdown
from .suites import NAMES, load

FIRST_SEED = 100


def identity_only(y: np.ndarray, levels: np.ndarray) -> Candidates:
    return Candidates(*(part[:, :1] for part in PRIOR.warps(y, levels)))


class KernelAlone(FocusedModel):
    """The kernel fit from which the quadratics come. A point's own cell gives its exact value and slope."""

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.draw(x, np.zeros((1, self.size)))[0]

    def linearize(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.with_site(x).linearize(x)


def fit_kernel_alone(*given: Any) -> KernelAlone:
    model = fit_blend(*given)
    return KernelAlone(model.parts, model.caps)


def with_prior(**changes: object) -> Parts:
    return Parts(model=partial(fit_blend, prior=replace(PRIOR, **changes)))


def without(move: str) -> Parts:
    return Parts(moves=tuple(other for other in PARTS.moves if other != move))


ABLATIONS = {
    "nothing": PARTS,
    "intervening variables": with_prior(powers=((1.0, 0.0),), power_spread=(1e-6, 1e-6)),
    "response transforms": with_prior(warps=identity_only),
    "Fisher scoring (the grid alone)": with_prior(steps=0),
    "principal axes": with_prior(aligned=0),
    "the blend (the kernel fit alone)": Parts(model=fit_kernel_alone, own_cell=False),
    "poising": Parts(poising=False),
    "logarithmic spacing": Parts(space=partial(DesignSpace, logarithmic=False)),
    "the middle point": Parts(plan=latin_hypercube),
    "the genetic algorithm": Parts(explorer=lambda problem, start, *_: start),
    "x*'s own cell": Parts(own_cell=False),
    "the inward margin": Parts(margin=0.0),
    "the merit function": Parts(forecast=lambda *_: {}),
    "rule 3": without("between"),
    "later descents": without("basin"),
}


def analyses(task: tuple[str, Job]) -> int:
    """The run's score, a miss counting as twice the budget."""
    name, job = task
    run = perform(replace(job, factory=partial(VoronoiMethod, parts=ABLATIONS[name])))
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
