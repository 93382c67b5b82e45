"""The default method reaches known optima, in about the analyses that the benchmarks measure."""

import random

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import surrogate
from benchmarks.situations import SITUATIONS, Situation, rounds_to_solve
from optimizers import Study, minimize
from problems import Choice, Integer, Problem, ProblemError, Real, benchmark

# The method warns when its model fails, and here it must not fail unseen.
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

seeds = pytest.mark.parametrize("seed", range(3))

SQUARE = {"a": (-1, 2), "b": (-1, 2)}


def bowl(x):
    return 1 + (x["a"] - 0.3) ** 2 + 2 * (x["b"] - 0.8) ** 2


LIMITED = Problem(
    lambda x: {"f": bowl(x), "g": x["a"] + x["b"]}, SQUARE, minimize="f", constraints="g <= 0.5"
)


def median_rounds(situation, seeds=3):
    return np.median([rounds_to_solve(situation, seed, 70) for seed in range(seeds)])


def designs(result):
    return list(result.history[list(result.x)].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("name", "most"),
    [("welded_beam", 20), ("spring", 22), ("gramacy", 25), ("g06", 12), ("g07", 38), ("hartmann3", 35)],
)
def test_published_optima(name, most):
    assert median_rounds(Situation(lambda: benchmark(name))) <= most


CAPS = [20, 18, 9, 6, 35, 22, 10, 35, 12, 9, 13, 35, 12, 25, 30, 35]


@pytest.mark.parametrize(("name", "most"), list(zip(SITUATIONS, CAPS, strict=True)))
def test_real_situations(name, most):
    assert median_rounds(SITUATIONS[name]) <= most


def test_with_gradients_six_trusses_take_far_fewer_analyses_than_mmas_56():
    names = ["ten_bar_stress", "ten_bar_displacement", "twenty_five_bar", "seventy_two_bar"]
    names += ["ten_bar_buckling", "seventy_two_bar_buckling"]
    assert sum(median_rounds(Situation(lambda n=name: benchmark(n))) for name in names) <= 38


def segments(count, gradients=True):
    """Least mass for a deflection sum c / x <= 1, whose optimum is (sum sqrt c)^2."""
    c = np.linspace(1, 4, count) / count
    names = [f"x{i}" for i in range(count)]

    def analyse(x):
        v = np.array(list(x.values()))
        gradient = dict(zip(names, -c / v**2, strict=True)) if gradients else None
        return {"sag": {"value": (c / v).sum(), "gradient": gradient}}

    settings = {"minimize": " + ".join(names), "constraints": "sag <= 1", "optimum": np.sqrt(c).sum() ** 2}
    return Problem(analyse, dict.fromkeys(names, (0.1, 20)), **settings)


def test_two_hundred_variables_with_gradients():
    assert rounds_to_solve(Situation(lambda: segments(200)), 0, 8) <= 5


def test_too_many_variables_are_refused_with_a_method_that_fits():
    with pytest.raises(ProblemError, match="300 when.*'conlin'"):
        Study(segments(301))
    problem = segments(201, gradients=False)
    study = Study(problem)
    (x,) = study.ask(4)
    study.tell(x, problem.analysis(x))
    with pytest.raises(ProblemError, match="200 variables.*'sqp'"):
        study.ask(1)


@seeds
def test_gradients_of_some_responses_only(seed):
    def analyse(x):
        return {"f": bowl(x), "g": {"value": x["a"] + x["b"], "gradient": {"a": 1, "b": 1}}}

    result = minimize(Problem(analyse, SQUARE, minimize="f", constraints="g <= 0.5"), budget=15, seed=seed)
    assert result.feasible and result.fun == pytest.approx(1.24, rel=1e-3)


@pytest.mark.parametrize(("length", "force"), [(1e-6, 1e6), (1e6, 1e-6)])
@seeds
def test_units_do_not_matter(length, force, seed):
    def rescaled(length, force):
        def analyse(x):
            w, h = x["w"] / length, x["h"] / length
            return {"mass": force * (w * h + np.sin(w)), "excess": force * (60 / (w * h * h) - 2)}

        variables = {"w": (length, 5 * length), "h": (length, 4.5 * length)}
        return Problem(analyse, variables, minimize="mass", constraints="excess <= 0")

    plain, scaled = (
        minimize(rescaled(1, 1), budget=14, seed=seed),
        minimize(rescaled(length, force), budget=14, seed=seed),
    )
    assert scaled.feasible and scaled.fun / force == pytest.approx(plain.fun, rel=1e-3)


@pytest.mark.parametrize("offset", [0, 1e7])
@seeds
def test_an_optimum_of_zero_or_a_large_offset_is_still_found_closely(offset, seed):
    def cup(x):
        return offset + np.cosh(x["a"] - 0.3) + np.cosh(x["a"] + x["b"]) - 2

    assert minimize(Problem(cup, SQUARE), budget=30, seed=seed, target=offset + 9e-4).fun - offset < 1e-3


def test_the_same_seed_gives_the_same_run_and_global_state_is_untouched():
    problem = benchmark("gramacy")
    before = random.getstate(), np.random.get_state()[1].tobytes()  # noqa: NPY002
    runs = [designs(minimize(problem, budget=20, seed=seed)) for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]
    assert before == (random.getstate(), np.random.get_state()[1].tobytes())  # noqa: NPY002


def test_with_budget_left_over_all_three_rules_sample_and_nothing_repeats():
    result = minimize(benchmark("branin"), budget=60)
    assert {"optimum", "sparse", "between"} <= set(result.history["rule"])
    assert len(set(designs(result))) == 60


def test_an_optimum_on_logarithmic_bounds_is_exact_and_never_passed():
    variables = {"a": Real(1e-4, 0.2, log=True), "b": Real(1e-4, 0.2, log=True)}
    result = minimize(Problem(lambda x: x["a"] / x["b"], variables), budget=25)
    assert result.x == {"a": 1e-4, "b": 0.2}
    assert len(set(designs(result))) == 25
    assert np.min(designs(result)) >= 1e-4 and np.max(designs(result)) <= 0.2


def test_a_small_space_is_used_up():
    variables = {"a": Integer(0, 3), "b": Choice([0.5, 1, 4]), "c": Choice(["p", "q"]), "d": (2, 2)}
    problem = Problem(lambda x: bowl(x) + (x["c"] == "p") + x["d"], variables, constraints="a + b <= 4")
    result = minimize(problem, budget=50)
    assert result.nfev == len(set(designs(result))) == 18
    assert result.x == {"a": 0, "b": 1, "c": "q", "d": 2}
    assert "Every allowed design" in result.message


def test_only_constants():
    assert minimize(Problem(bowl, {"a": (1, 1), "b": (2, 2)}), budget=5).nfev == 1


def test_a_constant_objective():
    with pytest.warns(UserWarning, match="exactly the same objective"):
        assert minimize(Problem(lambda x: 3.0, SQUARE), budget=15).nfev == 15


@seeds
def test_a_problem_that_is_all_formulas(seed):
    problem = Problem(lambda x: {}, SQUARE, maximize="a * b", constraints="0 <= a + 2 * b <= 2")
    assert minimize(problem, budget=10, seed=seed).fun == pytest.approx(0.5, rel=1e-4)


@pytest.mark.parametrize("batch", [1, 5])
def test_known_constraints_hold_for_every_design(batch):
    variables = SQUARE | {"k": Integer(1, 6)}
    known = ["0.9 <= a^2 + b^2 <= 0.91", "k * a <= 1", "sqrt(b) <= 1"]
    study = Study(Problem(None, variables, constraints=known), x0={"a": 2, "b": 2, "k": 6}, budget=30)
    while asked := study.ask(batch):
        assert len(asked) == batch
        for x in asked:
            assert 0.9 <= x["a"] ** 2 + x["b"] ** 2 <= 0.91 and x["k"] * x["a"] <= 1 and x["b"] >= 0
            study.tell(x, bowl(x) - 0.1 * x["k"])


def test_known_constraints_that_nothing_meets_cost_no_analysis():
    with pytest.raises(ProblemError, match="a \\+ b >= 5"):
        minimize(Problem(pytest.fail, SQUARE, constraints="a + b >= 5"), budget=9)


@seeds
def test_nothing_feasible_gives_the_least_violating_design(seed):
    problem = Problem(lambda x: {"s": bowl(x)}, SQUARE, minimize="a", constraints="s <= 0.5")
    result = minimize(problem, budget=25, seed=seed)
    assert not result.feasible and result.violation == pytest.approx(1.0, abs=0.01)
    assert "s <= 0.5" in result.message


@seeds
def test_most_of_the_box_failing(seed):
    def analyse(x):
        return bowl(x) if abs(x["a"] - 0.2) < 0.7 and abs(x["b"] - 1) < 0.7 else None

    result = minimize(Problem(analyse, SQUARE, x0=[2, 2]), budget=40, seed=seed, target=1.0005)
    assert result.fun == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_a_thin_band_of_failures_does_not_wall_off_the_optimum(seed):
    def analyse(x):
        return None if 0.5 < x["a"] < 0.51 else 2 - x["a"] + (x["b"] - 0.5) ** 2

    a, b = np.meshgrid([0.1, 0.3, 0.499, 0.505], [0.2, 0.5, 0.8])
    earlier = {"a": a.ravel(), "b": b.ravel()}
    earlier["objective"] = [analyse({"a": p, "b": q}) or np.nan for p, q in zip(a.flat, b.flat, strict=True)]
    result = minimize(
        Problem(analyse, dict.fromkeys("ab", (0, 1))), budget=12, earlier=earlier, seed=seed, target=1.001
    )
    assert result.x["a"] > 0.99


@seeds
def test_a_formula_that_is_undefined_in_places(seed):
    problem = Problem(lambda x: {"s": x["a"] + x["b"]}, SQUARE, minimize="s - log(s) + (a - b)^2")
    assert minimize(problem, budget=15, seed=seed).fun == pytest.approx(1, rel=1e-3)


@seeds
def test_old_designs_outside_tightened_bounds_inform_but_never_win(seed):
    earlier = minimize(Problem(bowl, SQUARE), budget=12, seed=seed)
    result = minimize(Problem(bowl, {"a": (1, 2), "b": (-1, 2)}), budget=3, seed=seed, earlier=earlier)
    assert result.x["a"] == 1 and result.fun == pytest.approx(1.49, rel=1e-4)


@seeds
def test_an_analysis_that_rounds_its_inputs_still_ends_feasible_at_a_corner(seed):
    def analyse(x):
        return {"stress": 1e6 / x["w"] / x["h"] ** 2}

    analyse.snap = lambda x, variables: {name: round(value, 3) for name, value in x.items()}
    limits = ["stress <= 250", "h <= 4 * w"]
    problem = Problem(analyse, {"w": (1, 80), "h": (2, 200)}, minimize="w * h", constraints=limits)
    result = minimize(problem, budget=10, seed=seed)
    assert result.feasible and result.fun == pytest.approx(4 * 250 ** (2 / 3), rel=1e-3)


@seeds
def test_patience_stops_on_convergence(seed):
    result = minimize(Problem(bowl, SQUARE), budget=80, seed=seed, options={"patience": 5})
    assert result.nfev < 25 and result.message.startswith("Converged")
    assert result.fun == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"options": {"patiense": 3}}, "Did you mean 'patience'"),
        ({"options": {"accuracy": -1}}, "'accuracy'"),
        ({"surrogate": LinearRegression}, "instance"),
        ({"surrogate": "krigging"}, "Did you mean 'kriging'"),
    ],
)
def test_bad_settings_are_refused_at_once(settings, message):
    with pytest.raises(ProblemError, match=message):
        Study(Problem(None, SQUARE), **settings)


@pytest.mark.parametrize(
    ("model", "gap"),
    [
        (surrogate.KrigingRegressor(), 1e-3),
        ("rbf", 1e-3),
        (surrogate.VoronoiRegressor(), 1e-3),
        (surrogate.LinearApproximation(), 1e-2),
        (surrogate.ReciprocalApproximation(), 1e-2),
        (surrogate.ConvexApproximation(), 1e-2),
        (make_pipeline(PolynomialFeatures(2), LinearRegression()), 1e-3),
        (GaussianProcessRegressor(), 1e-3),
        (ExtraTreesRegressor(5), 1e-2),
    ],
    ids=lambda value: type(value).__name__,
)
def test_any_regressor_drives_the_loop(model, gap):
    results = [
        minimize(LIMITED, budget=40, surrogate=model, seed=seed, target=1.24 * (1 + gap)) for seed in range(3)
    ]
    assert all(result.feasible for result in results)
    assert np.median([result.fun for result in results]) == pytest.approx(1.24, rel=gap)
    assert designs(results[0]) != designs(minimize(LIMITED, budget=results[0].nfev))


@pytest.mark.parametrize("model", ["linear", "reciprocal", "convex"])
def test_the_first_order_approximations_solve_the_spring_without_gradients(model):
    problem = benchmark("spring")
    target = 1.001 * problem.optimum
    results = [minimize(problem, surrogate=model, budget=100, seed=seed, target=target) for seed in range(3)]
    assert np.median([result.fun if result.feasible else np.inf for result in results]) <= target


class FailsLate(RegressorMixin, BaseEstimator):
    def fit(self, X, y):
        if len(X) > 6:
            raise np.linalg.LinAlgError("singular")
        self.model_ = LinearRegression().fit(X, y)
        return self

    def predict(self, X):
        return self.model_.predict(X)


def test_a_model_that_fails_warns_and_loses_nothing():
    with pytest.warns(RuntimeWarning, match="singular.*emptiest"):
        result = minimize(Problem(bowl, SQUARE), budget=12, surrogate=FailsLate())
    assert len(set(designs(result))) == 12


def test_space_filling_is_a_latin_hypercube():
    result = minimize(Problem(bowl, SQUARE), budget=12, method="space-filling")
    strata = np.floor((np.array(designs(result)) + 1) * 4)
    assert (np.sort(strata, axis=0) == np.arange(12)[:, None]).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_response_that_spans_a_hundred_decades_is_modelled_by_its_logarithm(seed):
    problem = Problem(lambda x: -np.exp(-((x["a"] - 3) ** 2) - x["b"] ** 2), dict.fromkeys("ab", (-12, 12)))
    assert minimize(problem, budget=20, seed=seed).fun < -0.999
