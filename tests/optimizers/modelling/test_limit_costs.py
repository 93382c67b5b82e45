"""The costs of limits, against re-solving on the true function and against exact multipliers."""

import numpy as np
import pytest

from benchmarks.report_accuracy import resolve, true_rate
from optimizers import Study, minimize
from optimizers.modelling import limit_costs as findings
from problems import Integer, Problem, benchmark
from voropt.report import ReportError, limit_costs
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.run import open_run


def check_against_resolving(result):
    given = [cost for cost in findings.find_costs(Landscape(open_run(result))) if cost.trusted]
    for cost in given:
        assert cost.rate == pytest.approx(true_rate(result, cost.limit, cost.value, cost.loosens), rel=0.1)
    return {cost.limit for cost in given}


@pytest.mark.parametrize(
    ("name", "method", "limit"),
    [
        ("welded_beam", "voronoi", "shear <= 13600"),
        ("hirokawa_2d", "voronoi", "g1 <= 0"),
        ("ten_bar_stress", "sqp", "lower bound of a2"),
    ],
)
def test_rates_after_a_run_match_resolving_on_the_true_function(name, method, limit):
    assert limit in check_against_resolving(minimize(benchmark(name), method=method, budget=40))


@pytest.mark.parametrize(("name", "active"), [("welded_beam", 4), ("pressure_vessel", 4)])
def test_with_analyses_all_about_the_optimum_every_active_limit_has_its_rate(name, active):
    problem = benchmark(name)
    optimum = resolve(minimize(problem, budget=15))[1]
    with Study(problem) as study:
        for scatter in (np.zeros(4), *np.random.default_rng(0).uniform(-0.05, 0.05, (25, 4))):
            x = problem.decode(optimum * (1 + scatter))
            study.tell(x, problem.analysis(x))
        assert len(check_against_resolving(study.result())) == active


def product(x):
    return {"area": x["a"] * x["b"], "fence": 2 * (x["a"] + x["b"])}


@pytest.mark.parametrize("limit", ["fence <= 8", "8 >= fence", "fence == 8"])
def test_a_maximum_rises_with_its_limit_however_that_is_written(limit):
    problem = Problem(product, {"a": (1, 4), "b": (1, 4)}, maximize="area", constraints=limit)
    # The best area is (fence / 4)^2.
    assert limit_costs(minimize(problem, budget=25)).rate.to_dict() == {limit: pytest.approx(1.0, rel=0.03)}


def test_bounds_have_costs_and_formulas_give_them_exactly():
    variables = {"a": (0.01, 3), "b": (-1, 2), "c": (1, 4), "n": Integer(1, 3), "k": (5, 5)}
    problem = Problem(lambda x: {}, variables, minimize="3*a - b^3 + n*k/c", constraints="c <= 2 * n")
    with Study(problem) as study:
        study.tell({"a": 0.01, "b": 2, "c": 2, "n": 1}, {})
        expected = {"c <= 2 * n": -5 / 4, "lower bound of a": 3, "upper bound of b": -12}
        assert limit_costs(study).rate.to_dict() == pytest.approx(expected, rel=1e-5)


def test_relaxing_one_of_two_equal_limits_gains_nothing():
    problem = Problem(lambda x: {}, {"a": (0, 3)}, maximize="a", constraints=["a <= 2", "3 * a <= 6"])
    with Study(problem) as study:
        study.tell({"a": 2}, {})
        costs = limit_costs(study)
    assert costs.shared.tolist() == [True, True] and costs.rate.tolist() == [0, 0]


def test_an_interior_optimum_has_no_costs():
    problem = Problem(lambda x: (x["a"] - 0.3) ** 2 + (x["b"] - 0.6) ** 2, {"a": (0, 1), "b": (0, 1)})
    assert limit_costs(minimize(problem, budget=20)).empty


def test_a_design_that_is_no_optimum_gets_no_costs():
    with pytest.raises(ReportError, match="only at an optimum"):
        limit_costs(minimize(benchmark("hirokawa_2d"), method="space-filling", budget=15))


def test_a_rate_on_which_the_refits_disagree_is_withheld():
    cost = findings.Cost("stress <= 1", 1.0, 1, rate=-2.0, low=-2.1, high=-1.0, shared=False)
    assert not cost.trusted

    def kinked(x):  # the slope triples at the optimum, so no one rate is right
        return {"y": x["a"] + 2 * max(x["a"] - 0.5, 0)}

    with Study(Problem(kinked, {"a": (0, 1)}, maximize="a", constraints="y <= 0.5")) as study:
        for a in (0.1, 0.3, 0.9, 0.48, 0.5, 0.52):
            study.tell([a], kinked({"a": a}))
        costs = limit_costs(study)
    assert costs.rate.isna().all() and (costs.low < costs.high).all()


def test_a_rough_solver_gets_its_rate_with_an_interval():
    rng = np.random.default_rng(0)
    problem = Problem(None, {"a": (1, 4), "b": (1, 4)}, minimize="a + b", constraints="area >= 4")
    with Study(problem) as study:
        study.tell([2, 2], {"area": 4.0})
        for x in rng.uniform(1.93, 2.07, (24, 2)):
            if (area := x.prod() * (1 + 0.006 * rng.normal())) < 4 or x.sum() > 4:
                study.tell(x, {"area": area})
        (cost,) = findings.find_costs(Landscape(open_run(study)))
    assert cost.known and not cost.trusted
    assert 0.25 < cost.low < 0.5 < cost.high < 0.75  # the least sum is 2 sqrt(area)


def test_a_bound_that_the_best_design_is_clear_of_does_not_hold_it_back():
    problem = Problem(lambda x: {}, {"a": (1, 2), "b": (0, 1)}, minimize="a + 0.001 * b")
    with Study(problem) as study:
        study.tell({"a": 1, "b": 0.05}, {})
        assert list(limit_costs(study).index) == ["lower bound of a"]
