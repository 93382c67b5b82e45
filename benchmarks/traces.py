"""See what a change does to one seeded run of each kind of study: ``python -m benchmarks.traces``.

    python -m benchmarks.traces record before.json [KIND ...]      on the old code
    python -m benchmarks.traces compare before.json [KIND ...]     on the new

A change that only moves code should leave every design as it was. One that changes a method's arithmetic
soon gives other designs, and one seed cannot then say which is better: use that kind's own benchmark.
Compare only on one machine, because processors round differently. The exit status is 1 if any design differs.

This file uses only public names, so it also runs on a release: ``PYTHONPATH=RELEASE python -P traces.py``.
"""

import argparse
import json
import math
import sys
import time
from itertools import zip_longest
from pathlib import Path

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from voropt import Choice, Integer, Problem, Real, Study, benchmark, minimize, propagate

SAME = 1e-9  # relative; sums that are taken in another order differ by less, until the search magnifies that
BEAM = {"width": (10, 80), "height": (20, 200)}
SCATTERED = {
    "width": Real(10, 40, scatter=0.3),
    "height": Real(80, 200, scatter=1.5),
    "load": stats.gumbel_r(5.8e7, 3e6),
}


def beam(x):
    area, height = x["width"] * x["height"], x["height"]
    return {
        "mass": 7.85e-3 * area,
        "stress": x.get("load", 6e7) / area / height,
        "sag": 2e7 / area / height**2,
    }


def bowl(x):
    a, b, c = x["a"], x["b"], x["c"]
    return {"cost": math.cosh(a - 0.3) + (b + 0.5) ** 2 + (c - a / 2) ** 2, "reach": a + b + c}


def bowl_problem(analysis):
    return Problem(analysis, dict.fromkeys("abc", (-2, 2)), minimize="cost", constraints="reach >= 1")


def mixed():
    def analysis(x):
        price, strength = {"S235": (1.0, 235), "S355": (1.2, 355), "304": (2.5, 210)}[x["steel"]]
        found = beam(x)
        return {
            "cost": price * found["mass"] + x["ribs"],
            "use": found["stress"] / strength / x["ribs"] ** 0.4,
        }

    variables = BEAM | {"ribs": Integer(1, 6), "steel": Choice(["S235", "S355", "304"])}
    return minimize(Problem(analysis, variables, minimize="cost", constraints="use <= 1"), budget=35)


def failures():
    def analysis(x):
        if x["a"] + x["b"] ** 2 > 0.6:  # which cuts off the optimum
            raise RuntimeError("no mesh")
        return bowl(x)

    return minimize(bowl_problem(analysis), budget=35, x0={"a": -1, "b": 0, "c": 0})


def batch():
    with Study(bowl_problem(None), budget=32) as study:
        while designs := study.ask(4):
            for x in designs:
                study.tell(x, bowl(x))
        return study.result()


def many():
    loads = np.linspace(1, 5, 32)

    def analysis(x):
        return {"mass": x["t"].sum(), "sag": (loads / x["t"] ** 3).sum()}

    problem = Problem(analysis, {"t": Real(0.5, 4, size=32)}, minimize="mass", constraints="sag <= 20")
    return minimize(problem, budget=80)


def front():
    return minimize(Problem(beam, BEAM, minimize=["mass", "sag"], constraints="stress <= 250"), budget=20)


def statistics():
    problem = Problem(beam, SCATTERED, minimize="expected(mass)", constraints="chance(stress > 250) <= 0.01")
    return minimize(problem, budget=20)


def noise():
    rng = np.random.default_rng(0)

    def analysis(x):
        return {"wear": (x["feed"] - 1.5) ** 2 + x["speed"] ** 2 + rng.normal(3, 0.3), "time": 10 / x["feed"]}

    variables = {"feed": (0.5, 5), "speed": (-1, 2)}
    problem = Problem(analysis, variables, minimize="wear", constraints="time <= 6", noisy=["wear"])
    return minimize(problem, budget=20)


def tolerances():
    problem = Problem(beam, SCATTERED, minimize="mass", constraints="stress <= 250")
    return propagate(problem, x={"width": 12, "height": 155}, budget=16)


def explore():
    def analysis(x):
        return {"amplitude": 1 / math.hypot(1 - x["ratio"] ** 2, 2 * x["damping"] * x["ratio"])}

    return minimize(
        Problem(analysis, {"ratio": (0.2, 2), "damping": (0.3, 0.7)}), method="explore", budget=24
    )


KINDS = {
    "one-objective": lambda: minimize(benchmark("welded_beam"), budget=50),
    "mixed": mixed,
    "failures": failures,
    "gradients": lambda: minimize(benchmark("ten_bar_stress"), budget=20),
    "batch": batch,
    "many": many,
    "front": front,
    "statistics": statistics,
    "noise": noise,
    "propagate": tolerances,
    "explore": explore,
    "voronoi-classic": lambda: minimize(bowl_problem(bowl), method="voronoi-classic", budget=20),
    "space-filling": lambda: minimize(bowl_problem(bowl), method="space-filling", budget=20),
    "sqp": lambda: minimize(benchmark("welded_beam"), method="sqp", budget=100),
}


def trace(kind):
    """The designs of the kind's run, a line on its result, its message, and its CPU seconds."""
    started = time.process_time()
    result = KINDS[kind]()
    seconds = time.process_time() - started
    designs = [np.hstack(list(analysis.x.values()), dtype=object).tolist() for analysis in result.analyses]
    return {"designs": designs, "result": outcome(kind, result), "message": result.message, "cpu": seconds}


def outcome(kind, result):
    if kind == "propagate":
        chance = result.estimate("chance(stress > 250)")
        found = f"chance {chance.value:.4g} ({chance.low:.4g} to {chance.high:.4g})"
    elif kind == "explore":
        found = "a model"
    elif kind == "front":
        found = f"a front of {len(result.front)} about {np.round(result.fun, 4).tolist()}"
    else:
        found = (
            f"{result.fun:.7g}" + ", infeasible" * (not result.feasible) + ", converged" * result.converged
        )
    return f"{found} in {result.nfev}"


def first_difference(old, new):
    """The number, from 1, of the first analysis that differs or that only one run made. None if none does."""

    def same(a, b):
        return a == b or (type(a) is type(b) is float and math.isclose(a, b, rel_tol=SAME, abs_tol=SAME**2))

    for number, (before, after) in enumerate(zip_longest(old, new, fillvalue=()), 1):
        if len(before) != len(after) or not all(map(same, before, after)):
            return number
    return None


def compare(kind, old, new):
    """Print how the runs differ, and return whether their designs are the same."""
    number = first_difference(old["designs"], new["designs"])
    designs = "the same designs" if number is None else f"differs from analysis {number}"
    result = new["result"] + ("" if new["result"] == old["result"] else f"; was {old['result']}")
    print(f"{kind:16} {designs:25} CPU x {new['cpu'] / old['cpu']:<5.2f} {result}", flush=True)
    if new["message"] != old["message"]:
        print(f"    said: {old['message']}\n    says: {new['message']}")
    return number is None


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("file", type=Path, help="JSON. Recording keeps the other kinds that it holds.")
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"Default: {', '.join(KINDS)}")
    given = parser.parse_args(arguments)
    traces = json.loads(given.file.read_text()) if given.file.exists() else {}
    kinds = given.kinds or list(KINDS)
    if unknown := [kind for kind in kinds if kind not in KINDS]:
        parser.error(f"There is no kind {', '.join(unknown)}. Choose from {', '.join(KINDS)}.")
    if given.action == "compare" and (missing := [kind for kind in kinds if kind not in traces]):
        parser.error(f"{given.file} holds no record of {', '.join(missing)}.")

    minimize(bowl_problem(bowl), budget=7)  # so that no kind's time holds the imports that they share
    with threadpool_limits(1):
        if given.action == "compare":
            agreed = [compare(kind, traces[kind], trace(kind)) for kind in kinds]
            return int(not all(agreed))
        for kind in kinds:
            traces[kind] = trace(kind)
            print(f"{kind:16} {traces[kind]['cpu']:5.1f} s  {traces[kind]['result']}", flush=True)
            given.file.write_text(json.dumps(traces))
    return 0


if __name__ == "__main__":
    sys.exit(main())
