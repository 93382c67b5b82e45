"""`propagate`, against theory."""

import copy
import math
from contextlib import nullcontext

import numpy as np
import pytest
from scipy import stats

from optimizers import minimize, propagate, snapshot
from optimizers.estimation.clouds import about, design_points
from problems import Problem, ProblemError, Real

UNIT = stats.norm()


def holds(estimate, truth, within):
    return estimate.low <= truth <= estimate.high and estimate.value == pytest.approx(truth, rel=within)


def rod(x):
    return {"mass": x["t"], "stress": x["load"] / x["t"]}


@pytest.mark.parametrize("dimension", [1, 4, 15])
def test_importance_sampling_finds_both_sides_of_a_rare_event(dimension):
    direction = np.random.default_rng(dimension).normal(size=dimension)
    direction /= np.linalg.norm(direction)

    def margin(z):
        return np.maximum(z @ direction - 4.75, -z @ direction - 4.9)

    cloud = about(design_points(margin, dimension), 2**14)
    assert cloud.weights @ (margin(cloud.z) > 0) == pytest.approx(UNIT.sf(4.75) + UNIT.sf(4.9), rel=0.08)


@pytest.mark.parametrize("seed", range(3))
def test_a_ratio_of_lognormals_has_its_known_figures(seed):
    variables = {"load": stats.lognorm(0.2, scale=100), "t": stats.lognorm(0.1, scale=2), "idle": UNIT}
    truth = stats.lognorm(math.hypot(0.2, 0.1), scale=50)
    found = propagate(
        Problem(rod, variables, constraints=f"stress <= {truth.isf(1e-6)}"), budget=18, seed=seed
    )
    ((event, chance),) = found.chances.items()
    assert holds(chance, 1e-6, 0.1)
    assert holds(found.estimate("expected(stress) + 3 * std(stress)"), truth.mean() + 3 * truth.std(), 0.01)
    assert holds(found.estimate("quantile(stress, 0.99)"), truth.ppf(0.99), 0.01)
    shares = {name: share.value for name, share in found.causes[event].items()}
    assert shares == pytest.approx({"load": 0.8, "t": 0.2, "idle": 0.0}, abs=0.03)


def test_any_limit_joins_limits_in_different_units_and_arrays():
    variables = {"a": Real(-1, 1, size=2, scatter=1.0), "b": UNIT}
    limits = ["pair <= 2.5", "chance(small < -2e-6) <= 0.1"]
    problem = Problem(lambda x: {"pair": x["a"], "small": 1e-6 * x["b"]}, variables, constraints=limits)
    found = propagate(problem, {"a": [0, 0]}, 14)
    assert holds(found.chances["any limit"], 1 - UNIT.cdf(2.5) ** 2 * UNIT.cdf(2), 0.03)
    assert "past a bound of a[0] (32 %)" in found.message
    assert max(abs(analysis.x["a[0]"]) for analysis in found.analyses) > 1
    assert copy.deepcopy(found).chances == found.chances
    with pytest.raises(ProblemError, match="2 entries"):
        found.estimate("std(pair)")
    with pytest.raises(ProblemError, match="Did you mean 'small'"):
        found.estimate("std(smal)")


def test_scatter_is_added_to_a_finished_study_which_keeps_its_answer(tmp_path):
    goals = {"minimize": "mass", "constraints": "stress <= 50"}
    before = minimize(Problem(rod, {"t": (1, 4), "load": (100, 100)}, **goals), directory=tmp_path)
    problem = Problem(rod, {"t": Real(1, 4, scatter=0.05), "load": stats.norm(100, 5)}, **goals)
    unaided = propagate(problem, budget=0, directory=tmp_path).estimate("std(stress)")
    assert math.isnan(unaided.value)  # no analysis has yet moved the load
    assert "Too few" in unaided.note
    propagate(problem, budget=4, directory=tmp_path)
    found = propagate(problem, budget=10, directory=tmp_path)
    assert found.x == before.x
    assert len(found.analyses) == before.nfev + found.nfev
    assert holds(found.chances["stress > 50"], 0.5, 0.02)
    unbroken = propagate(problem, before.x, 10, earlier=before)
    assert [a.x for a in unbroken.analyses] == [a.x for a in found.analyses]
    after = snapshot(tmp_path).result()
    assert (after.x, after.converged, after.settings["method"]) == (before.x, before.converged, "voronoi")


@pytest.mark.parametrize(
    ("response", "formula", "note"),
    [
        (lambda a, b: math.sqrt(1 - a) + b, "expected(y)", "the analysis fails"),
        (lambda a, b: math.sqrt(1 - a) + b, "chance(y > 4)", "the analysis fails"),
        (lambda a, b: max(a + b - 1, 0.0), "chance(y > 0)", "exactly the limit"),
        (lambda a, b: float(abs(a - 2.5) < 1e-3), "chance(y > 0.5)", "smooth margin"),
        (lambda a, b: math.sin(1e4 * a + 3e4 * b), "std(y)", "cannot yet predict"),
    ],
)
def test_where_no_interval_would_hold_there_is_a_statement_and_no_figure(response, formula, note):
    problem = Problem(lambda x: {"y": response(**x)}, {"a": UNIT, "b": UNIT})
    with pytest.warns(UserWarning, match="exactly the same y") if note == "smooth margin" else nullcontext():
        estimate = propagate(problem, budget=18, statistics=formula).estimate(formula)
    assert math.isnan(estimate.value)
    assert note in estimate.note


def test_parallel_analyses_go_to_different_places():
    from concurrent.futures import ThreadPoolExecutor

    problem = Problem(rod, {"t": stats.norm(2, 0.1), "load": stats.norm(100, 10)}, constraints="stress <= 65")
    with ThreadPoolExecutor(4) as executor:
        found = propagate(problem, budget=16, executor=executor)
    assert len({tuple(analysis.x.values()) for analysis in found.analyses}) == found.nfev
    assert found.chances["stress > 65"].value == pytest.approx(UNIT.sf(30 / math.hypot(10, 6.5)), rel=0.1)


def test_what_cannot_be_propagated_is_refused_before_any_analysis():
    with pytest.raises(ProblemError, match="must scatter"):
        propagate(Problem(pytest.fail, {"t": (1, 2)}))
    problem = Problem(pytest.fail, {"t": Real(1, 2, scatter=0.1)})
    with pytest.raises(ProblemError, match="at which design"):
        propagate(problem)
    with pytest.raises(ProblemError, match="no statistic"):
        propagate(problem, [1.5], statistics="stress")


@pytest.mark.parametrize(("budget", "seed"), [(12, 1), (12, 2), (16, 1)])
def test_few_analyses_of_many_inputs_give_intervals_that_still_hold(budget, seed):
    def analysis(x):
        t = x["t"]
        return {"y": t[0] * t[1] + t[2] * t[3] + 0.5 * t[4] ** 2}

    problem = Problem(analysis, {"t": Real(1, 3, size=8, scatter=0.5)}, minimize="y", constraints="y <= 16")
    found = propagate(problem, x={"t": 2}, budget=budget, seed=seed)
    y = analysis({"t": np.random.default_rng(0).normal(2, 0.5, (8, 400_000))})["y"]
    for text, true in {"chance(y > 16)": (y > 16).mean(), "expected(y)": 10.125, "std(y)": y.std()}.items():
        assert found.estimate(text).low <= true <= found.estimate(text).high


def test_a_default_objective_stays_the_study_s(tmp_path):
    problem = Problem(lambda x: x["a"] * x["b"], dict.fromkeys("ab", Real(1, 2, scatter=0.01)))
    best = minimize(problem, budget=6, directory=tmp_path)
    assert propagate(problem, budget=2, directory=tmp_path).x == best.x
    assert snapshot(tmp_path).problem.has_objective


@pytest.mark.parametrize("limits", [[], ["stress <= 50"]])
def test_a_penalty_counts_as_a_failure_and_is_pointed_out(limits):
    def analysis(x):
        return {"stress": 1e10 if x["load"] > 115 else x["load"] / 3}

    with pytest.warns(UserWarning, match="looks like a penalty"):
        found = propagate(Problem(analysis, {"load": stats.norm(100, 10)}, constraints=limits), budget=10)
    (penalty,) = (finding for finding in found.findings if finding.kind == "penalty")
    assert (penalty.figures["response"], penalty.figures["value"]) == ("stress", 1e10)
    assert penalty.text in found.message
    chance = found.estimate("chance(stress > 50)")
    assert math.isnan(found.estimate("expected(stress)").value) and chance.low < 1e-3 < chance.high < 0.3


@pytest.mark.parametrize("high", [500.0, 1e30])
def test_a_response_that_no_formula_uses_keeps_its_real_values_and_has_no_figure_past_a_penalty(high):
    def analysis(x):
        return {"u": x["a"], "s": high if x["a"] > 1.03 else 20 * x["a"]}

    found = propagate(Problem(analysis, {"a": stats.norm(1, 0.1)}, constraints="u <= 1.2"), budget=14)
    chance = found.estimate("chance(s > 100)")
    if high == 500:
        assert chance.value == pytest.approx(0.38, abs=0.15)
    else:
        assert math.isnan(chance.value) and "penalties" in chance.note and "1e+30" in found.message
