"""Above 30 variables, the check looks for gains that need several variables to move together."""

from functools import partial

import numpy as np
import pytest

from benchmarks.suites.traps import as_problem, saddle, valley
from optimizers import Study, minimize
from optimizers.adaptive.voronoi import curvature
from optimizers.adaptive.voronoi.lanczos import Lanczos
from problems import Problem, Real

N = 32
WEIGHTS, BRIEF = np.linspace(1, 3, N), {"patience": 5}


def kinds(result):
    return [finding.kind for finding in result.findings]


def probes_of_curvature(analyses):
    return [k for k, analysis in enumerate(analyses) if "key" in analysis.notes.get("probe", {})]


def round_bowl():
    def analysis(x):
        return {"f": {"value": WEIGHTS @ (x["t"] - 1) ** 2, "gradient": {"t": 2 * WEIGHTS * (x["t"] - 1)}}}

    return Problem(analysis, {"t": Real(-2, 2, size=N)}, minimize="f")


@pytest.mark.parametrize("least", [-0.01, 1e-3, 1.0])
def test_lanczos_rules_out_a_slight_curvature_only_once_it_has_found_the_least(least):
    curvatures = np.r_[least, np.linspace(1, 4, 99)]
    for seed in range(10):
        lanczos = Lanczos(np.random.default_rng(seed).normal(size=100))
        while not lanczos.least or (lanczos.hidden(0.0) > 1e-3 and not lanczos.is_indefinite):
            lanczos.add(curvatures * lanczos.next)
        assert len(lanczos.least) < 25 and lanczos.is_indefinite == (least < 0)
        assert least < 0 or lanczos.least[-1] == pytest.approx(least, rel=0.1)


@pytest.mark.parametrize(
    ("trap", "limited", "seed"),
    [(partial(valley, width=1000), False, 0), (partial(saddle, dense=True), True, 1)],
    ids=["valley", "saddle"],
)
def test_with_gradients_convergence_is_claimed_beyond_the_trap(trap, limited, seed):
    problem, least = as_problem(trap, N, limited, gradients=True)
    result = minimize(problem, seed=seed, options=BRIEF)
    assert "converged" in kinds(result) and result.fun - least < (1e-4 if limited else 1e-7)


@pytest.mark.parametrize(
    ("trap", "limited", "seed", "left"),
    [(partial(valley, width=100), False, 0, 2e-5), (partial(saddle, dense=False), True, 1, 0.1)],
    ids=["valley", "saddle"],
)
def test_without_gradients_the_run_does_not_end_in_the_trap(trap, limited, seed, left):
    problem, least = as_problem(trap, N, limited, gradients=False)
    result = minimize(problem, seed=seed, options=BRIEF, budget=30 * N, target=least + left)
    assert result.fun <= least + left


def test_a_saddle_that_only_a_limit_makes_is_left():
    def analysis(x):
        return {"f": WEIGHTS @ x["t"] ** 2, "r": x["t"] @ x["t"]}

    problem = Problem(
        lambda x: {
            name: {"value": value, "gradient": {"t": 2 * x["t"] * (WEIGHTS if name == "f" else 1)}}
            for name, value in analysis(x).items()
        },
        {"t": Real(-2, 2, size=N)},
        minimize="f",
        constraints="r == 1",
        x0={"t": np.eye(N)[5]},
    )
    assert minimize(problem, options=BRIEF, target=WEIGHTS[5] - 1e-3).fun <= WEIGHTS[5] - 1e-3


def test_a_saddle_on_bounds_is_left_in_batches():
    def analysis(x):
        return (t := x["t"] - 1) @ t - 3 * t[0] * t[1]

    study = Study(Problem(None, {"t": Real(1, 2, size=N)}, x0={"t": 1}), budget=12 * N, options=BRIEF)
    least = 0.0
    while least > -0.01 and (batch := study.ask(8)):
        for x in reversed(batch):
            study.tell(x, analysis(x))
            least = min(least, analysis(x))
    assert least <= -0.01 and probes_of_curvature(study.result().analyses)


def test_a_vertex_needs_no_probes_of_curvature():
    problem = Problem(
        lambda x: {"stress": 100 * WEIGHTS / x["t"]},
        {"t": Real(0.2, 5, size=N)},
        minimize="sum(t)",
        constraints="stress <= 200",
    )
    result = minimize(problem, options=BRIEF)
    assert kinds(result)[0] == "converged" and not probes_of_curvature(result.analyses)


def test_a_run_that_ends_among_the_probes_claims_nothing_and_resumes_unchanged(tmp_path):
    whole = minimize(round_bowl(), budget=200, options=BRIEF)
    cut = probes_of_curvature(whole.analyses)[2]
    short = minimize(round_bowl(), budget=cut, options=BRIEF, directory=tmp_path)
    assert whole.converged and not short.converged
    assert whole.nfev - cut <= short.findings[2].figures["analyses"] < 2 * N
    resumed = minimize(round_bowl(), budget=200, options=BRIEF, directory=tmp_path)
    assert resumed.converged and [a.x for a in resumed.analyses] == [a.x for a in whole.analyses]


def test_an_unchecked_run_says_what_the_check_costs_in_its_free_directions():
    def left(constraints):
        problem = Problem(
            lambda x: {"f": WEIGHTS @ (x["t"] - 1) ** 2, "t2": x["t"] ** 2},
            {"t": Real(0.1, 2, size=N)},
            minimize="f",
            constraints=constraints,
            x0={"t": 0.9 if constraints else 1},
        )
        (cost,) = (f for f in minimize(problem, budget=N + 3).findings if f.kind == "check-cost")
        return cost.figures["analyses"]

    assert 2 * N <= left("t2 <= 0.8101") < 3 * N and 14 * N < left(()) < 18 * N


def test_the_caveat_stays_where_the_products_leave_doubt(monkeypatch):
    monkeypatch.setattr(curvature, "NOISY", -1.0)
    result = minimize(round_bowl(), options=BRIEF)
    assert result.converged and "many-variables" in kinds(result)
