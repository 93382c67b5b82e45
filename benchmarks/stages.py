"""What stages save: ``python -m benchmarks.stages --gemseo .venv-gemseo/bin/python``.

Each problem is solved in stages, and as whole analyses with a loop's guesses and equalities written by hand,
on the same seeds and the default budget. A run has reached 0.1 % once every stage has been run on such a
design, and each guess agrees with its output. No method is given gradients.

GEMSEO needs an older SciPy than we do, so install the dependency group `gemseo` in an environment of its own.
A process there runs its formulations, and the stages of Sobieski's jet. Without it, both are left out.
"""

import json
import logging
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from problems import Constraint, Problem, Real, Stage

from .levels import WHOLE, Bill, arguments, kept, left_to_stop, table, verdict
from .suites import Case, Finished, load
from .suites.case import TOLERANCE

Values = dict[str, Any]
FORMULATIONS = ("MDF", "IDF")
GEMSEO_BUDGET = 1000


@dataclass(frozen=True)
class Split:
    """Minimise `objective` with each of the `limits` at most 0. Both are formulas.

    `couplings` has the bounds of all that one stage passes to another, of which we guess the `guesses`.
    The stages are listed in an order in which they can then be run.
    """

    name: str
    bounds: dict[str, Any]
    stages: dict[str, Stage]
    objective: str
    limits: list[str]
    best: float
    couplings: dict[str, Any] = field(default_factory=dict)
    guesses: tuple[str, ...] = ()

    def problem(self, analysis: Any, equalities: tuple[str, ...] = ()) -> Problem:
        bounds = self.bounds | {name: self.couplings[name] for name in self.guesses}
        limits = [Constraint(f"{limit} <= 0", tolerance=TOLERANCE) for limit in self.limits]
        variables = {name: Real(*box) for name, box in bounds.items()}
        return Problem(analysis, variables, minimize=self.objective, constraints=[*limits, *equalities])

    @cached_property
    def formulas(self) -> list[Any]:
        """The objective, and then the limits."""
        problem = self.problem(None)
        return [problem.objective, *(constraint.quantity for constraint in problem.constraints)]

    def f_and_g(self, values: Values) -> np.ndarray:
        return np.hstack([formula(values) for formula in self.formulas])

    def sweep(self, x: Values) -> Values:
        """The responses of one run of each stage."""
        found: Values = {}
        for stage in self.stages.values():
            outputs = stage.analysis({name: (found | x)[name] for name in stage.inputs})
            found |= {f"{name}_output" if name in x else name: value for name, value in outputs.items()}
        return found

    def vector(self, x: Values) -> np.ndarray:
        return np.hstack([x[name] for name in self.bounds])

    @cached_property
    def case(self) -> Case:
        """The problem with its loop iterated to the end at each design."""
        ends = np.cumsum([np.size(lower) for lower, _ in self.bounds.values()])

        def function(vector: np.ndarray) -> np.ndarray:
            parts = zip(self.bounds, np.split(vector, ends[:-1]), strict=True)
            x = {name: part if len(part) > 1 else part[0] for name, part in parts}
            guesses = {name: np.mean(self.couplings[name], axis=0) for name in self.guesses}
            for _ in range(100):
                found = self.sweep(x | guesses)
                guesses, old = {name: found[f"{name}_output"] for name in guesses}, guesses
                if all(agree(guesses[name], old[name], 1e-12) for name in guesses):
                    break
            return self.f_and_g(x | guesses | found)

        lower, upper = (np.hstack(side).astype(float) for side in zip(*self.bounds.values(), strict=True))
        return Case(self.name, lower, upper, self.best, function)


def agree(one: Any, other: Any, tolerance: float = TOLERANCE) -> bool:
    return bool(np.all(np.abs(one - other) <= tolerance * np.maximum(np.abs(other), 1.0)))


def divided(name: str, **stages: tuple[str, list[int], float]) -> Split:
    """An open problem. A stage has its variables' letters, the places of its outputs in [f, g...], a cost."""
    case = load("open")[name]
    letters = "abcdefghij"[: case.n_variables]

    def run(places: list[int], x: Values) -> Values:
        middle = dict(zip(letters, case.from_unit(0.5), strict=True))
        values = case.function(np.array(list((middle | x).values())))
        return {f"r{k}": float(values[k]) for k in places}

    return Split(
        name,
        dict(zip(letters, np.c_[case.lower, case.upper].tolist(), strict=True)),
        {
            stage: Stage(partial(run, places), list(inputs), [f"r{k}" for k in places], cost=cost)
            for stage, (inputs, places, cost) in stages.items()
        },
        "r0",
        [f"r{k + 1}" for k in range(case.n_constraints)],
        case.best,
    )


def side_by_side() -> Iterator[Split]:
    yield divided(
        "welded_beam",
        drawing=("abcd", [0, 3, 4], 0.01),
        weld=("abc", [1], 1),
        bending=("cd", [2, 5], 1),
        buckling=("cd", [6], 20),
    )
    yield divided(
        "speed_reducer",
        drawing=("abcdefg", [0, 7, 8, 9, 10, 11], 0.01),
        teeth=("abc", [1, 2], 20),
        first=("bcdf", [3, 5], 2),
        second=("bceg", [4, 6], 2),
    )
    yield divided(
        "g07",
        goal=("abcdefghij", [0], 1),
        lines=("abghij", [1, 2, 3], 1),
        one=("abcd", [4, 5], 5),
        two=("abef", [6, 7], 5),
        three=("abij", [8], 20),
    )
    yield divided(
        "g09",
        goal=("abcdefg", [0], 1),
        one=("abcde", [1], 1),
        two=("abcde", [2], 10),
        three=("abfg", [3], 10),
        four=("abcfg", [4], 1),
    )


def sellar() -> Split:
    def first(x: Values) -> Values:
        return {"y1": x["z1"] ** 2 + x["z2"] + x["x"] - x["y2"] / 5}

    def second(x: Values) -> Values:
        return {"y2": abs(x["y1"]) ** 0.5 + x["z1"] + x["z2"]}

    return Split(
        "sellar",
        {"z1": (-10, 10), "z2": (0, 10), "x": (0, 10)},
        {
            "first": Stage(first, ["z1", "z2", "x", "y2"], ["y1"]),
            "second": Stage(second, ["z1", "z2", "y1"], ["y2"]),
        },
        "x**2 + z2 + y1 + exp(-y2)",
        ["1 - y1 / 3.16", "y2 / 24 - 1"],
        3.18339,
        {"y1": (1, 50), "y2": (-5, 24)},
        ("y1", "y2"),
    )


def jet(gemseo: Callable[..., Any]) -> Split:
    """Sobieski's business jet, with GEMSEO's stages and bounds. Three guessed numbers cut all its loops."""
    wiring = {
        "Aerodynamics": ("x_shared x_2 y_12 y_32", "y_21 y_23 y_24 g_2"),
        "Propulsion": ("x_shared x_3 y_23", "y_31 y_32 y_34 g_3"),
        "Structure": ("x_shared x_1 y_21 y_31", "y_12 y_14 g_1"),
        "Mission": ("x_shared y_14 y_24 y_34", "y_4"),
    }

    def run(stage: str, x: Values) -> Values:
        outputs = gemseo("jet_stage", stage, {name: np.ravel(value).tolist() for name, value in x.items()})
        if "failure" in outputs:
            raise ValueError(outputs["failure"])
        return {name: plain(outputs[name]) for name in wiring[stage][1].split()}

    boxes = {name: tuple(map(plain, box)) for name, box in gemseo("jet_bounds").items()}
    return Split(
        "jet",
        {name: box for name, box in boxes.items() if name.startswith("x")},
        {name: Stage(partial(run, name), *map(str.split, ends)) for name, ends in wiring.items()},
        "-y_4",
        ["g_1", "g_2", "g_3"],
        -3963.98,
        {name: box for name, box in boxes.items() if name.startswith("y")},
        ("y_12", "y_32"),
    )


def plain(values: Any) -> Any:
    return np.array(values) if len(values) > 1 else float(values[0])


class StageMeter:
    """`split` is the problem with stages that count their cost, in whole analyses."""

    def __init__(self, split: Split, repeats_are_free: bool = False) -> None:
        self._repeats_are_free = repeats_are_free
        stages = {k: replace(stage, analysis=partial(self._run, k)) for k, stage in split.stages.items()}
        self._given, self.split = split, replace(split, stages=stages)
        self._runs: dict[tuple[str, bytes], Values] = {}
        self.spent = 0.0
        self.reached: float | None = None

    def _run(self, name: str, x: Values) -> Values:
        stage = self._given.stages[name]
        key = name, np.hstack([x[k] for k in stage.inputs]).tobytes()
        if not (self._repeats_are_free and key in self._runs):
            self.spent += stage.cost / sum(other.cost for other in self._given.stages.values())
            self._runs[key] = stage.analysis(x)
        return self._runs[key]

    def judge(self, x: Values) -> bool:
        """Note the cost if the runs so far show this design to be a solution. Whether any has been one."""

        def recall(name: str, inputs: Values) -> Values:
            return self._runs[name, np.hstack(list(inputs.values())).tobytes()]

        stages = {k: replace(stage, analysis=partial(recall, k)) for k, stage in self._given.stages.items()}
        try:
            found = replace(self._given, stages=stages).sweep(x)
        except KeyError:
            return self.reached is not None
        is_closed = all(
            agree(x[name], found[f"{name}_output"]) for name in self._given.couplings if name in x
        )
        if (
            self.reached is None
            and is_closed
            and self._given.case.gap(self._given.f_and_g(found | x)) <= 1e-3
        ):
            self.reached = self.spent
        return self.reached is not None


def ours(split: Split, seed: int, cpu_cap: float, in_stages: bool) -> Bill:
    meter, by_hand = StageMeter(split), tuple(f"{name}_output == {name}" for name in split.guesses)
    problem = split.problem(meter.split.stages) if in_stages else split.problem(meter.split.sweep, by_hand)
    result, capped = left_to_stop(
        problem, seed, cpu_cap, lambda progress: meter.judge(problem.gathered(progress.analysis.x))
    )
    claim = verdict(split.case, split.vector(problem.gathered(result.x))) if result.converged else ""
    return Bill(meter.reached, meter.spent, claim, capped)


def formulated(split: Split, formulation: str, seed: int) -> Bill:
    """GEMSEO's SLSQP, with each stage differenced in its own inputs, and formulas and repeats for free.

    It starts at random in the middle half of each range, and afresh if it ends short of the optimum. It is
    shown each variable and coupling over its largest bound, and the objective over the optimum, so that one
    difference step suits them all.
    """
    from gemseo import create_design_space, create_scenario
    from gemseo.core.discipline import Discipline

    meter, boxes = StageMeter(split, repeats_are_free=True), split.bounds | split.couplings
    sizes = {name: np.abs(box).max(axis=0) for name, box in boxes.items()}
    latest: Values = {}

    formulas = {f"formula{k}": formula for k, formula in enumerate(split.formulas)}
    sizes["formula0"] = abs(split.best)

    class Differenced(Discipline):
        """A stage, or None for a free one. IDF allows no outputs but couplings and the formulas' values."""

        def __init__(self, stage: str | None, inputs: Sequence[str], outputs: Sequence[str]) -> None:
            super().__init__(stage or outputs[0])
            self.stage = stage
            self.io.input_grammar.update_from_names(inputs)
            self.io.output_grammar.update_from_names(outputs)
            self.io.input_grammar.defaults = shown({name: np.mean(boxes[name], axis=0) for name in inputs})
            self.set_jacobian_approximation()

        def _run(self, input_data: Mapping[str, np.ndarray]) -> Values:
            values = {name: plain(value * sizes[name]) for name, value in input_data.items()}
            if self.stage:
                values |= meter.split.stages[self.stage].analysis(values)
                watch(self.stage, values)
            return shown(
                {k: formulas[k](values) if k in formulas else values[k] for k in self.io.output_grammar}
            )

    def shown(values: Values) -> Values:
        return {name: np.atleast_1d(value / sizes.get(name, 1.0)) for name, value in values.items()}

    def watch(stage: str, seen: Values) -> None:
        """Its stages never see quite the same couplings, so their latest runs are judged together."""
        latest[stage] = seen
        values = {name: value for run in latest.values() for name, value in run.items()}
        is_one = all(agree(run[name], values[name]) for run in latest.values() for name in run)
        if meter.reached is None and is_one and len(latest) == len(split.stages):
            meter.reached = meter.spent if split.case.gap(split.f_and_g(values)) <= 1e-3 else None
        if meter.spent >= GEMSEO_BUDGET:
            raise Finished

    disciplines = [
        Differenced(None, f.names, [k]) for k, f in formulas.items() if boxes.keys() >= set(f.names)
    ]
    for name, stage in split.stages.items():
        own = [
            k for k, formula in formulas.items() if set(stage.outputs) - boxes.keys() >= set(formula.names)
        ]
        disciplines.append(Differenced(name, stage.inputs, [*(k for k in stage.outputs if k in boxes), *own]))
    rng = np.random.default_rng(seed)
    while meter.reached is None and meter.spent < GEMSEO_BUDGET:
        space = create_design_space()
        for name in boxes if formulation == "IDF" else split.bounds:
            lower, upper = (shown({name: side})[name] for side in boxes[name])
            value = lower + rng.uniform(0.25, 0.75, len(lower)) * (upper - lower)
            space.add_variable(name, len(value), lower_bound=lower, upper_bound=upper, value=value)
        scenario = create_scenario(disciplines, "formula0", space, formulation_name=formulation)
        for name in list(formulas)[1:]:
            scenario.add_constraint(name, constraint_type="ineq")
        try:
            scenario.execute(algo_name="SLSQP", max_iter=GEMSEO_BUDGET, ftol_rel=1e-6, eq_tolerance=TOLERANCE)
        except (Finished, ValueError):  # the budget has ended, or a stage has failed
            for discipline in disciplines:
                discipline.execution_status.value = "DONE"
    return Bill(meter.reached, meter.spent, capped=meter.spent >= GEMSEO_BUDGET)


def suites(gemseo: Callable[..., Any] | None) -> dict[str, list[Split]]:
    return {"split": list(side_by_side()), "loops": [sellar(), *([jet(gemseo)] if gemseo else [])]}


def serve() -> None:
    """In GEMSEO's environment: answer each line of JSON, which names a job and its arguments."""
    from gemseo.problems.mdo.sobieski.core.design_space import SobieskiDesignSpace
    from gemseo.problems.mdo.sobieski.disciplines import create_disciplines

    logging.disable(logging.WARNING)
    space, disciplines = SobieskiDesignSpace(), {one.name: one for one in create_disciplines()}

    def jet_bounds() -> Values:
        return {k: [space.get_lower_bound(k).tolist(), space.get_upper_bound(k).tolist()] for k in space}

    def jet_stage(stage: str, x: Values) -> Values:
        try:
            outputs = disciplines[f"Sobieski{stage}"].execute({name: np.array(x[name]) for name in x})
        except ValueError as error:  # as where the fuel outweighs the aircraft
            disciplines[f"Sobieski{stage}"].execution_status.value = "DONE"
            return {"failure": str(error)}
        return {name: value.tolist() for name, value in outputs.items()}

    def solve(name: str, formulation: str, seed: int) -> Values:
        splits = {split.name: split for suite in suites(do).values() for split in suite}
        return asdict(formulated(splits[name], formulation, seed))

    def do(job: str, *given: Any) -> Values:
        return {"jet_bounds": jet_bounds, "jet_stage": jet_stage, "solve": solve}[job](*given)

    for line in sys.stdin:
        with redirect_stdout(sys.stderr):
            answer = do(*json.loads(line))
        print(json.dumps(answer), flush=True)


@contextmanager
def served(python: str) -> Iterator[Callable[..., Any]]:
    command = [python, "-c", "from benchmarks.stages import serve; serve()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=Path(__file__).parents[1], **pipes) as process:

        def ask(*job: Any) -> Any:
            print(json.dumps(job), file=process.stdin, flush=True)
            if not (line := process.stdout.readline()):
                raise SystemExit(f"{python} ended without an answer. Is the group `gemseo` installed there?")
            return json.loads(line)

        yield ask


def main() -> None:
    parser = arguments(__doc__, ["split", "loops"], "stages")
    parser.add_argument("--gemseo", metavar="PYTHON", type=os.path.abspath, help="of GEMSEO's environment")
    parser.add_argument("--methods", nargs="*", choices=["stages", *FORMULATIONS])
    given = parser.parse_args()
    methods = ["stages", *FORMULATIONS] if given.methods is None else given.methods
    methods = [WHOLE, *(method for method in methods if given.gemseo or method not in FORMULATIONS)]
    with served(given.gemseo) if given.gemseo else nullcontext() as gemseo:
        listed = suites(gemseo)
        splits = {split.name: split for suite in listed.values() for split in suite}

        def perform(name: str, method: str, seed: int) -> Bill:
            if method in FORMULATIONS:
                return Bill(**gemseo("solve", name, method, seed))
            return ours(splits[name], seed, given.cpu_cap, in_stages=method != WHOLE)

        for suite in given.suite:
            names = [split.name for split in listed[suite] if split.name in (given.problems or splits)]
            tasks = [(name, m, seed) for seed in range(given.seeds) for name in names for m in methods]
            print(f"\n{suite}\n\n{table(kept(given.results, tasks, perform))}\n")


if __name__ == "__main__":
    main()
