"""What a cheap level saves: ``python -m benchmarks.levels --suite helpful misleading unseen``.

Each problem is solved with both levels, and by true analyses alone, on the same seeds and the default budget.
A cheap analysis costs a twentieth of a true one, and only a true one can solve a problem. The unseen pairs
and SMT come with the dependency group `peers`. Runs are kept in `results/`, and are made only once.
"""

import argparse
import json
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import solve_banded, solveh_banded
from scipy.spatial.distance import cdist
from scipy.stats import gmean, norm, qmc
from threadpoolctl import threadpool_limits

from problems import Constraint, Fidelity, Problem

from .runs import RESULTS, as_problem
from .scoring import markdown
from .suites import Case, Meter, load
from .suites.case import TOLERANCE, Function

CHEAP = 0.05
WHOLE = "whole"  # the method that the others are measured against
SMT_VARIABLES, SMT_BUDGET = 2, 30  # it takes about a second a step


@dataclass(frozen=True)
class Bill:
    """One run, in whole true analyses: the cost when it first `reached` 0.1 %, and all that it `spent`.

    `claim` is empty unless the run said that it had converged. Then it is what `verdict` makes of that.
    """

    reached: float | None
    spent: float
    claim: str = ""
    capped: bool = False


Bills = dict[tuple[str, str, int], Bill]  # by problem, method and seed


def verdict(case: Case, x: np.ndarray) -> str:
    """A claim is "false" if its design misses a limit by 0.1 %, or a local solver improves it by 1 %.

    Otherwise it is "optimal" within 0.1 % of the known optimum, and "local" farther from it.
    """
    from .claims import improvement

    values = np.asarray(case.function(x))
    gap = case.gap(np.r_[values[0], values[1:] - 9 * TOLERANCE])
    if gap <= case.target:
        return "optimal"
    return "false" if np.isinf(gap) or improvement(case, x) > 0.01 else "local"


def left_to_stop(problem: Problem, seed: int, cpu_cap: float, has_reached: Callable[[Any], bool]):
    """The default method's result, and whether it was cut short, which it is only once it has reached."""
    from optimizers import minimize

    deadline, is_late = time.process_time() + cpu_cap, False

    def watch(progress: Any) -> bool:
        nonlocal is_late
        is_late = has_reached(progress) and time.process_time() > deadline
        return is_late

    return minimize(problem, seed=seed, callback=watch), is_late


def kept(path: Path, tasks: Sequence[tuple[str, str, int]], perform: Callable[..., Bill]) -> Bills:
    """The tasks' bills. Those that the file lacks are made, and added to it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = map(json.loads, path.read_text().splitlines() if path.exists() else [])
    bills = {tuple(task): Bill(**bill) for task, bill in lines}
    for task in (task for task in tasks if task not in bills):
        start = time.process_time()
        with threadpool_limits(1), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            bills[task] = perform(*task)
        print(*task, bills[task], f"{time.process_time() - start:.0f} s", flush=True)
        with path.open("a") as file:
            file.write(json.dumps([task, asdict(bills[task])]) + "\n")
    return {task: bills[task] for task in tasks}


def ratio(bills: Bills, method: str, figure: str) -> float:
    """The geometric mean of a figure over that of whole analyses, on the seeds where both runs have it."""
    ratios: dict[str, list[float]] = {}
    for problem, _, seed in (task for task in bills if task[1] == method):
        ours, whole = bills[problem, method, seed], bills[problem, WHOLE, seed]
        is_known = figure == "reached" or not (ours.capped or whole.capped)
        if is_known and getattr(ours, figure) and getattr(whole, figure):
            ratios.setdefault(problem, []).append(getattr(ours, figure) / getattr(whole, figure))
    return float(gmean([gmean(some) for some in ratios.values()])) if ratios else np.nan


def table(bills: Bills) -> str:
    """A cell has each seed's cost to reach 0.1 %, and then its cost to stop. A run cut short has a "+"."""
    problems, methods = (list(dict.fromkeys(task[k] for task in bills)) for k in (0, 1))

    def of(method: str, among: Sequence[str] = problems) -> list[Bill]:
        return [bill for task, bill in bills.items() if task[1] == method and task[0] in among]

    def cell(runs: list[Bill]) -> str:
        reached = " ".join(f"{run.reached:.1f}" if run.reached else "-" for run in runs)
        return reached and f"{reached}; " + " ".join(f"{run.spent:.0f}" + "+" * run.capped for run in runs)

    summaries = {
        "solved": lambda m: f"{sum(run.reached is not None for run in of(m))} of {len(of(m))}",
        "ratio to reach 0.1 %": lambda m: f"{ratio(bills, m, 'reached'):.2f}",
        "ratio to stop": lambda m: f"{ratio(bills, m, 'spent'):.2f}",
        "claims: optimal, local, false": lambda m: ", ".join(
            str(sum(run.claim == kind for run in of(m))) for kind in ("optimal", "local", "false")
        ),
    }
    rows = [[problem, *(cell(of(method, [problem])) for method in methods)] for problem in problems]
    rows += [[f"**{name}**", *map(summary, methods)] for name, summary in summaries.items()]
    return markdown(["problem", *methods], rows)


def arguments(description: str, suites: Sequence[str], name: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--suite", nargs="+", default=suites, choices=suites)
    parser.add_argument("--problems", nargs="+", help="only these")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--cpu-cap", type=float, default=np.inf, help="seconds after which a solved run ends")
    parser.add_argument("--results", type=Path, default=RESULTS / f"{name}.jsonl")
    return parser


@dataclass(frozen=True)
class Pair:
    true: Case
    cheap: Function


def plate(x: np.ndarray, along: int, across: int) -> np.ndarray:
    """The lightest cantilever of five depths, in bilinear plane-stress elements, which lock when coarse."""
    stations = np.linspace(0, 1000, along + 1)
    depths = np.interp(stations, np.linspace(0, 1000, len(x)), x)
    grid = np.arange((along + 1) * (across + 1)).reshape(along + 1, across + 1)
    nodes = np.c_[stations.repeat(across + 1), np.outer(depths, np.linspace(-0.5, 0.5, across + 1)).ravel()]
    corners = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=-1).reshape(-1, 4)
    freedoms = np.stack([2 * corners, 2 * corners + 1], axis=-1).reshape(-1, 8)
    hooke = 70e3 / (1 - 0.3**2) * np.array([[1, 0.3, 0], [0.3, 1, 0], [0, 0, 0.35]])
    signs = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])

    def strain_matrices(point: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
        slopes = signs * (1 + signs * np.array(point)[:, None])[::-1] / 4
        jacobians = slopes @ nodes[corners]
        by_x, by_y = (np.linalg.inv(jacobians) @ slopes).transpose(1, 0, 2)
        rows = [np.stack(row, axis=-1) for row in ((by_x, 0 * by_x), (0 * by_y, by_y), (by_y, by_x))]
        return np.stack(rows, axis=1).reshape(-1, 3, 8), np.linalg.det(jacobians)

    stiffness = sum(
        10 * areas[:, None, None] * (B.transpose(0, 2, 1) @ hooke @ B)
        for B, areas in map(strain_matrices, signs.T / np.sqrt(3))
    )
    i, j = np.broadcast_arrays(freedoms[:, :, None], freedoms[:, None, :])
    band, end = np.zeros(((i - j).max() + 1, nodes.size)), 2 * (across + 1)
    np.add.at(band, ((i - j)[i >= j], j[i >= j]), stiffness[i >= j])
    loads = np.zeros(nodes.size)
    loads[2 * grid[-1] + 1] = -4000 / (across + 1)
    moves = np.r_[np.zeros(end), solveh_banded(band[:, end:], loads[end:], lower=True)]
    top = np.einsum("s,esf,ef->e", hooke[0], strain_matrices([0, 1])[0], moves[freedoms])[
        across - 1 :: across
    ]
    stresses = np.interp([125, 375, 625, 875], stations[1:] - 500 / along, top)
    return np.r_[2.7e-5 * np.trapezoid(depths, stations), -moves[-1] / 14 - 1, stresses / 112 - 1]


def fin(x: np.ndarray, cells: int) -> list[float]:
    """The smallest pin of a length and four radii that sheds 14 W, in finite volumes with radiation."""
    width = 1e-3 * x[0] / cells
    radii = 1e-3 * np.interp(np.arange(2 * cells) / (2 * cells), np.linspace(0, 1, 4), x[1:])
    inward, surface = 60 * np.pi * radii[::2] ** 2 / width, 2 * np.pi * radii[1::2] * width
    inward[0] *= 2  # the wall is half a cell away
    outward, kelvin = np.r_[inward[1:], 0], np.full(cells, 500.0)
    for _ in range(12):
        gained = inward * (np.r_[650, kelvin[:-1]] - kelvin) + outward * (np.r_[kelvin[1:], 0] - kelvin)
        shed = surface * (25 * (kelvin - 300) + 4.5e-8 * (kelvin**4 - 300.0**4))
        diagonal = inward + outward + surface * (25 + 4 * 4.5e-8 * kelvin**3)
        kelvin = kelvin + solve_banded((1, 1), [-inward, diagonal, -outward], gained - shed)
    return [1e6 * np.pi * width * np.sum(radii[1::2] ** 2), 1 - inward[0] * (650 - kelvin[0]) / 14]


def reactor(x: np.ndarray, steps: int) -> list[float]:
    """The most B an hour from A -> B -> C, by four temperatures and a duration, in implicit Euler steps."""
    kelvin = np.interp(np.arange(1, steps + 1) / steps, np.linspace(0, 1, 4), x[:4])
    feed, product = 1.0, 0.0
    for forming, decaying in (
        x[4] / steps * np.array([4e3, 6.2e5]) * np.exp(-np.outer(1 / kelvin, [2500, 5000]))
    ):
        left = 2 * feed / (1 + np.sqrt(1 + 4 * forming * feed))
        feed, product = left, (product + feed - left) / (1 + decaying)
    return [-product / (1 + x[4]), (1 - feed - product) / 0.08 - 1]


def wing(x: np.ndarray, stations: int) -> list[float]:
    """The least drag at a lift and a root moment, by a half span, three chords and three angles."""
    half, odd = x[0], np.arange(1, 2 * stations, 2)
    theta = odd * np.pi / (4 * stations)
    chords, degrees = (np.interp(np.cos(theta), [0, 0.5, 1], three) for three in (x[1:4], x[4:]))
    sines = np.sin(theta[:, None] * odd)
    lifting_line = sines * ((4 * half / np.pi / chords)[:, None] + odd / np.sin(theta)[:, None])
    terms = np.linalg.solve(lifting_line, np.radians(degrees))
    lifts, strips = 8 * half * sines @ terms, half * np.sin(theta) * np.pi / (2 * stations)
    friction = 2 * np.sum(strips * chords * (0.007 + 0.012 * (lifts / chords) ** 4))
    lift, moment = 2 * strips @ lifts, half * strips @ (lifts * np.cos(theta))
    return [4 * np.pi * half**2 * odd @ terms**2 + friction, 1 - lift / 9, moment / 11 - 1]


def meshed(function: Callable, lower: list, upper: list, best: float, fine: tuple, coarse: tuple) -> Pair:
    box = np.array([lower, upper], float)
    return Pair(
        Case(function.__name__, *box, best, lambda x: function(x, *fine)), lambda x: function(x, *coarse)
    )


def bent(case: Case) -> Pair:
    """The cheap level has each variable about 3 % off, and each response about 10 %, varying over the box."""
    rng, n, span = np.random.default_rng(0), case.n_variables, case.upper - case.lower
    offsets = np.r_[0, np.ones(case.n_constraints)]  # 1 + g is the response over its limit
    shifts, waves = rng.normal(0, 0.03, n), rng.normal(0, 2 / np.sqrt(n), (len(offsets), n))
    biases = rng.normal(0, 0.1, len(offsets))

    def cheap(x: np.ndarray) -> np.ndarray:
        values = case.function(x + shifts * np.where(case.lower > 0, x, span / 2))
        return (values + offsets) * np.exp(biases + 0.1 * np.sin(waves @ ((x - case.lower) / span))) - offsets

    return Pair(case, cheap)


def helpful() -> Iterator[Pair]:
    yield meshed(plate, [30] * 5, [250] * 5, 2.6720997, (48, 6), (8, 1))
    yield meshed(fin, [10, *[0.3] * 4], [150, *[8] * 4], 1.8550228, (200,), (4,))
    yield meshed(reactor, [*[298] * 4, 0.1], [*[398] * 4, 2], -0.3864617, (400,), (6,))
    yield meshed(wing, [3, *[0.4] * 3, 0, 0, 0], [10, *[2.5] * 3, 12, 12, 12], 0.2961590, (40,), (4,))
    for name in ("welded_beam", "spring", "g07", "g09", "ten_bar", "hartmann6"):
        yield bent(load("open")[name])


def misleading() -> Iterator[Pair]:
    """The cheap level analyses another design: each variable takes its neighbour's place, mirrored."""

    def elsewhere(case: Case, x: np.ndarray) -> np.ndarray:
        return case.function(case.from_unit(1 - np.roll((x - case.lower) / (case.upper - case.lower), 1)))

    for case in map(load("open").get, ("welded_beam", "g07", "hartmann3")):
        yield Pair(replace(case, name=f"{case.name}_misled"), partial(elsewhere, case))


def unseen() -> Iterator[Pair]:
    """Every one of mf2's `bi_fidelity_functions`. They must guide no change of the method.

    The optimum is the package's own, which for Currin's function is a maximum. As in the suite `outside`,
    a gap is relative to 1 where the optimum is smaller.
    """
    import mf2

    def signed(sign: int, function: Callable, x: np.ndarray) -> np.ndarray:
        return sign * np.ravel(function(x))

    for given in mf2.bi_fidelity_functions:
        high, low = (partial(signed, -1 if given is mf2.currin else 1, f) for f in (given.high, given.low))
        name, best = "mf2_" + given.name.lower().replace(" ", "_"), float(high(given.x_opt)[0])
        yield Pair(Case(name, *given.bounds, best, high, least_size=1), low)


SUITES = {"helpful": helpful, "misleading": misleading, "unseen": unseen}


class PairMeter:
    """Counts the cost apart from the method, and notes it when a true analysis is first within 0.1 %."""

    def __init__(self, pair: Pair) -> None:
        self.pair, self.spent = pair, 0.0
        self.reached: float | None = None

    def __call__(self, x: np.ndarray, is_true: bool) -> np.ndarray:
        case = self.pair.true
        values = np.asarray((case.function if is_true else self.pair.cheap)(x), float)
        self.spent += 1 if is_true else CHEAP
        if is_true and self.reached is None and case.gap(values) <= case.target:
            self.reached = self.spent
        return values


def ours(pair: Pair, seed: int, cpu_cap: float, has_levels: bool) -> Bill:
    meter, plain = PairMeter(pair), as_problem(Meter(pair.true))
    names = ["f", *(f"g{k + 1}" for k in range(pair.true.n_constraints))]

    def vector(x: dict) -> np.ndarray:
        return np.array([x[name] for name in plain.variables])

    def analyse(x: dict) -> dict[str, float]:
        return dict(zip(names, meter(vector(x), x.get("level") != "cheap").tolist(), strict=True))

    level = {"level": Fidelity(["cheap", "true"], cost=[CHEAP, 1])} if has_levels else {}
    limits = [Constraint(f"{name} <= 0", tolerance=TOLERANCE) for name in names[1:]]
    problem = Problem(analyse, {**plain.variables, **level}, minimize="f", constraints=limits)
    result, capped = left_to_stop(problem, seed, cpu_cap, lambda _: meter.reached is not None)
    claim = verdict(pair.true, vector(result.x)) if result.converged else ""
    return Bill(meter.reached, meter.spent, claim, capped)


def smt(pair: Pair, seed: int) -> Bill:
    """SMT's multi-fidelity kriging, with both levels analysed wherever the expected improvement is largest.

    It opens with 10 n cheap designs and n + 2 true ones, which the cheap level must have too. It has no rule
    for stopping, and takes no constraints.
    """
    from smt.applications.mfk import MFK

    meter, case, rng = PairMeter(pair), pair.true, np.random.default_rng(seed)
    n = case.n_variables
    rows: dict[bool, list[np.ndarray]] = {False: [], True: []}

    def analyse(u: np.ndarray, levels: Sequence[bool]) -> None:
        for is_true in levels:
            rows[is_true].append(np.r_[u, meter(case.from_unit(u), is_true)])

    for count, levels in (10 * n, [False]), (n + 2, [False, True]):
        for u in qmc.LatinHypercube(n, seed=rng).random(count):
            analyse(u, levels)
    while meter.reached is None and meter.spent < SMT_BUDGET:
        cheap, true = np.array(rows[False]), np.array(rows[True])
        model = MFK(theta0=[1.0] * n, hyper_opt="Cobyla", n_start=3, print_global=False)
        model.set_training_values(cheap[:, :n], cheap[:, n], name=0)
        model.set_training_values(true[:, :n], true[:, n])
        model.train()
        points, best = rng.random((1000, n)), true[true[:, n].argmin()]
        for reach in 0.1, 0.01, 0.001:
            near = [np.clip(rng.normal(centre, reach, (100, n)), 0, 1) for centre in (best[:n], points[0])]
            points = np.vstack([points[:1000], *near])
            points = points[cdist(points, cheap[:, :n]).min(axis=1) > 1e-6]
            std = np.sqrt(np.maximum(model.predict_variances(points).ravel(), 1e-30))
            z = (best[n] - model.predict_values(points).ravel()) / std
            points = points[np.lexsort([-z, -std * (z * norm.cdf(z) + norm.pdf(z))])[:50]]
        analyse(points[0], [False, True])
    return Bill(meter.reached, meter.spent, capped=True)


def main() -> None:
    parser = arguments(__doc__, list(SUITES), "levels")
    parser.add_argument("--methods", nargs="*", default=["levels", "smt"], choices=["levels", "smt"])
    given = parser.parse_args()
    methods = {
        WHOLE: partial(ours, cpu_cap=given.cpu_cap, has_levels=False),
        "levels": partial(ours, cpu_cap=given.cpu_cap, has_levels=True),
        "smt": smt,
    }
    for suite in given.suite:
        pairs = {pair.true.name: pair for pair in SUITES[suite]()}
        tasks = [
            (name, method, seed)
            for seed in range(given.seeds)
            for name in pairs
            for method in (WHOLE, *given.methods)
            if name in (given.problems or pairs)
            and (method != "smt" or pairs[name].true.n_variables <= SMT_VARIABLES)
        ]
        bills = kept(given.results, tasks, lambda name, m, seed, pairs=pairs: methods[m](pairs[name], seed))
        print(f"\n{suite}\n\n{table(bills)}\n")


if __name__ == "__main__":
    main()
