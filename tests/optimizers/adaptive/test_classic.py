import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from optimizers import Study, minimize
from problems import Choice, Integer, Problem, ProblemError, Real
from problems.benchmarks import benchmark
from surrogate import VoronoiRegressor

METHOD = "voronoi-classic"
SQUARE = {"a": (0, 1), "b": (0, 1)}


def bowl(x):
    return 1 + (x["a"] - 0.3) ** 2 + 2 * (x["b"] - 0.6) ** 2


def solve(problem, budget, **keywords):
    return minimize(problem, budget=budget, method=METHOD, **keywords)


def advance(study, count):
    for _ in range(count):
        (x,) = study.ask()
        study.tell(x, study.problem.analysis(x))
    return study.record.analyses


def close(result, problem):
    return result.feasible and abs(result.fun / problem.optimum - 1) <= 0.01


def test_the_papers_two_variable_problem_in_43_analyses():
    problem = benchmark("hirokawa_2d")
    assert sum(close(solve(problem, 43, seed=seed), problem) for seed in range(20)) >= 18


def test_the_welded_beam_in_200_analyses_with_logarithms():
    problem = benchmark("welded_beam")
    result = solve(problem, 200, options={"log_responses": True})
    assert close(result, problem)
    assert (result.history.weld <= result.history.width * (1 + 1e-12)).all()
    assert (result.history.weld >= 0.125 * (1 - 1e-12)).all()


@pytest.mark.parametrize(
    ("options", "cycle"),
    [({}, ["near", "sparse", "between"] * 2), ({"between": False}, ["near", "sparse"] * 3)],
)
def test_the_order_of_the_rules(options, cycle):
    rules = solve(benchmark("hirokawa_2d"), 14, options=options).history.rule.tolist()
    assert rules == ["initial"] * 6 + cycle + ["optimum"] * 2


def test_each_rule_against_brute_force():
    analyses = advance(Study(Problem(bowl, SQUARE), method=METHOD), 12)
    points = np.array([list(a.x.values()) for a in analyses])
    star = np.array(analyses[9].notes["star"])
    assert star == pytest.approx([0.3, 0.6], abs=1e-4)  # the published fit reproduces a quadratic

    assert cdist([points[9]], points[:9]).argmin() == cdist([star], points[:9]).argmin()
    assert np.linalg.norm(points[9] - star) > 1e-3

    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 201)] * 2), axis=-1).reshape(-1, 2)
    assert cdist([points[10]], points[:10]).min() >= cdist(grid, points[:10]).min(axis=1).max() - 1e-9

    distances = cdist([points[11]], points[:11])[0]
    faces = np.sum(distances < distances.min() + 1e-9) - 1 + np.isin(points[11], [0, 1]).sum()
    assert faces >= 2


def test_alpha_draws_rule_3_toward_the_optimum():
    def distance(alpha, seed):
        last = advance(Study(Problem(bowl, SQUARE), method=METHOD, seed=seed, options={"alpha": alpha}), 9)[
            -1
        ]
        return np.linalg.norm(np.subtract(list(last.x.values()), last.notes["star"]))

    nearer = [distance(0, seed) - distance(1, seed) for seed in range(4)]
    assert min(nearer) >= -1e-9
    assert max(nearer) > 0.1


def test_the_other_ablations_change_what_they_name():
    def seventh(**options):
        return advance(Study(Problem(bowl, SQUARE), method=METHOD, options=options), 7)[-1]

    assert list(seventh(near="optimum").x.values()) == pytest.approx([0.3, 0.6], abs=1e-4)
    assert seventh(degree=1).notes["star"] != pytest.approx([0.3, 0.6], abs=1e-2)


@pytest.mark.parametrize("stop", [3, 7, 8, 9])
def test_a_resumed_run_equals_an_unbroken_one(tmp_path, stop):
    problem = benchmark("hirokawa_2d")
    with Study(problem, method=METHOD, directory=tmp_path) as study:
        advance(study, stop)
    with Study(problem, method=METHOD, directory=tmp_path) as study:
        resumed = advance(study, 11 - stop)
    assert [a.x for a in resumed] == [a.x for a in advance(Study(problem, method=METHOD), 11)]


def test_it_stops_when_settled_and_goes_on_when_a_limit_is_eased(tmp_path):
    def run(limit):
        problem = Problem(bowl, SQUARE, constraints=[f"a >= {limit}"])
        return solve(problem, 80, directory=tmp_path)

    first = run(0.5)
    assert "settled" in first.message
    assert first.nfev < 30
    assert first.fun == pytest.approx(1.04, abs=1e-6)
    assert run(0.4).fun == pytest.approx(1.01, abs=1e-6)


def test_pending_designs_are_distinct_and_the_last_waits_for_them():
    problem = Problem(bowl, SQUARE)
    study = Study(problem, method=METHOD, budget=16)
    advance(study, 6)
    batch = study.ask(10)
    assert len(batch) == 8
    assert pdist([list(x.values()) for x in batch]).min() > 1e-3
    for x in batch:
        study.tell(x, bowl(x))
    assert advance(study, 1)[-1].rule == "optimum"


def test_the_starting_design_comes_first():
    history = solve(Problem(bowl, SQUARE), 9, x0={"a": 0.9, "b": 0.1}).history
    assert history.iloc[0][["a", "b", "rule"]].tolist() == [0.9, 0.1, "start"]


@pytest.mark.parametrize("budget", [3, 5, 8])
def test_a_small_budget_still_analyses_the_optimum(budget):
    assert "optimum" in solve(Problem(bowl, SQUARE), budget).history.rule.tolist()


def test_a_failing_region_beside_the_optimum():
    problem = Problem(lambda x: bowl(x) if x["a"] + x["b"] < 1 else float("nan"), SQUARE)
    result = solve(problem, 35)
    assert result.history.failure.notna().any()
    assert result.fun == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("constraint", ["a + b == 1.2", "total == 1.2", "a + b >= 1.2"])
def test_equalities_and_known_constraints(constraint):
    problem = Problem(
        lambda x: {"f": bowl(x), "total": x["a"] + x["b"]}, SQUARE, minimize="f", constraints=constraint
    )
    result = solve(problem, 20)
    assert result.feasible
    assert result.fun == pytest.approx(1.06, abs=1e-3)
    assert result.history.feasible.all() == ("total" not in constraint)


def test_an_optimum_in_a_corner_is_analysed_once():
    result = solve(Problem(lambda x: x["a"] + x["b"], SQUARE), 25, options={"near": "optimum", "settled": 0})
    assert (result.nfev, result.fun) == (25, 0)
    assert pdist(result.history[["a", "b"]]).min() > 1e-7


def test_every_kind_of_variable():
    def analysis(x):
        return (
            np.log10(x["gap"] / 1e-2) ** 2 + (x["ribs"] - 3) ** 2 / 4 + (x["alloy"] == "steel") + x["fixed"]
        )

    variables = {
        "gap": Real(1e-4, 0.2, log=True),
        "ribs": Integer(1, 8),
        "alloy": Choice(["steel", "brass"]),
        "fixed": (2, 2),
    }
    result = solve(Problem(analysis, variables), 35)
    assert (result.x["ribs"], result.x["alloy"]) == (3, "brass")
    assert result.fun == pytest.approx(2, abs=1e-3)


def test_a_small_integer_space_is_used_up():
    problem = Problem(bowl, {"a": Integer(0, 2), "b": Integer(0, 2)})
    result = solve(problem, 30, options={"settled": 0})
    assert result.nfev == 9
    assert "Every allowed design" in result.message


def test_a_failing_model_warns_and_the_run_goes_on(monkeypatch):
    def fit(*_):
        raise np.linalg.LinAlgError("singular")

    monkeypatch.setattr(VoronoiRegressor, "fit", fit)
    with pytest.warns(RuntimeWarning, match="singular"):
        assert solve(Problem(bowl, SQUARE), 12).nfev == 12


def test_another_regressor_can_drive_the_loop():
    def wavy(x):
        return (x["a"] - 0.3) ** 2 + (x["a"] - 0.3) ** 3

    cubic = make_pipeline(PolynomialFeatures(3), LinearRegression())
    result = solve(Problem(wavy, {"a": (0, 1)}), 5, surrogate=cubic, options={"initial": 4})
    assert result.x["a"] == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"alpha": 2}, "alpha"),
        ({"degree": 3}, "degree"),
        ({"initial": 1}, "initial"),
        ({"betwen": 0}, "between"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(ProblemError, match=words):
        Study(Problem(bowl, SQUARE), method=METHOD, options=options)


def test_too_many_variables_are_refused_with_a_pointer():
    with pytest.raises(ProblemError, match="at most 20 variables.*'voronoi'"):
        Study(Problem(None, {f"x{i}": (0, 1) for i in range(21)}), method=METHOD)


def test_options_of_the_own_model_are_refused_beside_a_surrogate():
    with pytest.raises(ProblemError, match="log_responses"):
        Study(Problem(bowl, SQUARE), method=METHOD, surrogate=LinearRegression(), options={"degree": 1})
