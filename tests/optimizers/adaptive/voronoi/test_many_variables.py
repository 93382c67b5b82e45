"""The default method above 30 variables, where it sweeps them."""

import numpy as np
import pytest

from benchmarks.suites.sized import cantilever, optimum
from optimizers import Study, minimize
from optimizers.modelling.couplings import Sweep
from problems import Choice, Integer, Problem, Real

N = 32
CENTRE, WEIGHTS = np.random.default_rng(1).uniform(-1, 1, N), np.linspace(1, 3, N)


def bowl(x):
    return WEIGHTS @ (x["t"] - CENTRE) ** 2


@pytest.fixture(scope="module")
def lightest():
    return optimum(cantilever, N)


@pytest.mark.parametrize("seed", range(3))
def test_a_cantilever_comes_within_1_percent_in_2_analyses_a_variable(seed, lightest):
    lower, upper, function = cantilever(N)

    def analysis(x):
        values = function(x["t"])
        return {"volume": values[0], "limits": values[1:]}

    problem = Problem(analysis, {"t": (lower, upper)}, minimize="volume", constraints="limits <= 0")
    result = minimize(problem, budget=2 * N, target=1.01 * lightest, seed=seed)
    assert result.feasible and lightest * (1 - 1e-5) <= result.fun <= 1.01 * lightest


def test_a_slope_that_the_opening_sweep_found_to_be_zero_is_learnt_later():
    def analysis(x):  # a thin first member sheds load on all the others
        return {"stress": WEIGHTS * (1 + np.maximum(1.5 - x["t"][0], 0) ** 2 / 20) / x["t"]}

    problem = Problem(
        analysis, {"t": Real(0.2, 5, size=N)}, minimize="sum(t)", constraints="stress <= 2", x0={"t": 3}
    )
    first = np.linspace(0.2, 1.5, 10_000)
    others = WEIGHTS[:, None] * (1 + (1.5 - first) ** 2 / 20) / 2
    lightest = (first + others[1:].sum(axis=0))[first >= others[0]].min()
    result = minimize(problem, budget=5 * N, target=1.003 * lightest)
    assert result.feasible and result.fun <= 1.003 * lightest


@pytest.mark.parametrize(("bounds", "offset", "seed"), [(2, 1e6, 0), (1000, 0, 1)])
def test_convergence_is_claimed_only_at_the_optimum(bounds, offset, seed):
    problem = Problem(lambda x: offset + bowl(x), {"t": Real(-bounds, bounds, size=N)})
    result = minimize(problem, seed=seed, options={"patience": 5})
    assert result.converged and result.fun - offset < 1e-4
    assert "local optimum" in result.message and "narrow valley" not in result.message


def test_a_kink_is_not_taken_for_convergence():
    problem = Problem(lambda x: np.abs(x["t"] - CENTRE).sum(), {"t": Real(-2, 2, size=N)})
    result = minimize(problem, budget=10 * N, options={"patience": 5})
    assert result.fun < 2 and (not result.converged or result.fun < 1e-3)


def test_integers_switches_failures_and_a_known_equality_are_swept():
    def analysis(x):
        fails = x["t"][0] > 1.5 or x["k"][0] == 5
        return np.nan if fails else np.sum((x["t"] - CENTRE) ** 2) + np.sum((x["k"] - 2.2) ** 2) - x["on"]

    variables = {"t": Real(-2, 2, size=N), "k": Integer(0, 8, size=2), "on": Choice([True, False])}
    problem = Problem(analysis, variables, constraints=f"sum(t) == {CENTRE.sum() - 0.1 * N}")
    best = 0.01 * N + 0.08 - 1
    assert minimize(problem, budget=8 * N, target=best + 0.01).fun == pytest.approx(best, abs=0.01)


def test_the_opening_sweep_is_one_batch_and_a_resumed_run_is_an_unbroken_one(tmp_path):
    problem = Problem(bowl, {"t": Real(-2, 2, size=N)}, x0={"t": 0.5})
    batch = np.array([x["t"] for x in Study(problem).ask(2 * N)])
    assert (batch != 0.5).tolist() == np.eye(N + 1, N, -1, dtype=bool).tolist()
    for budget in (5, N + 3, N + 5, N + 12):
        resumed = minimize(problem, budget=budget, directory=tmp_path)
    assert [a.x for a in resumed.analyses] == [a.x for a in minimize(problem, budget=N + 12).analyses]


def test_batches_converge_too():
    study = Study(Problem(None, {"t": Real(-2, 2, size=N)}), budget=6 * N)
    while batch := study.ask(6):
        for x in reversed(batch):
            study.tell(x, bowl(x))
    assert study.result().fun < 0.01 * WEIGHTS @ CENTRE**2


def test_inputs_that_govern_one_response_together_are_paired():
    u = 0.5 + np.vstack([0.1 * np.eye(12), np.zeros(12)])
    y = np.c_[u[:, 0] * u[:, 7] ** 2, u[:, 3] / u[:, 4] + 1e-3 * u.sum(axis=1), u.prod(axis=1), u[:, 5]]
    assert sorted(Sweep.among(u, y, np.arange(13) < 12).pairs().T.tolist()) == [[0, 7], [3, 4]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bounds", [10, 1e4])
def test_equal_probes_about_the_bottom_of_a_round_bowl_are_no_penalty(bounds):
    problem = Problem(lambda x: x["t"] @ x["t"], {"t": Real(-bounds, bounds, size=N)})
    assert minimize(problem, budget=N + 6).fun == 0


def test_a_penalty_among_the_opening_probes_is_recognised():
    problem = Problem(lambda x: 1e9 if x["t"][:3].any() else bowl(x), {"t": Real(-2, 2, size=N)})
    with pytest.warns(UserWarning, match="1e\\+09 in analysis 2 looks like a penalty"):
        minimize(problem, budget=N + 6)
