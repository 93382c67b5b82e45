import pickle

import numpy as np
import pytest

from benchmarks.suites.multistart import local_optima
from benchmarks.suites.open import as_case
from problems import ProblemError
from problems.benchmarks import BUILDERS, benchmark, classical

CONTINUOUS = [name for name in BUILDERS if name != "pressure_vessel_discrete"]

# Optimal designs as the literature prints them, to a few digits.
DESIGNS = {
    "welded_beam": [0.24437, 6.21752, 8.29148, 0.24437],
    "spring": [0.051689, 0.356718, 11.28897],
    "pressure_vessel": [0.778169, 0.384649, 40.319619, 200],
    "pressure_vessel_discrete": [0.8125, 0.4375, 42.098445, 176.636596],
    "speed_reducer": [3.5, 0.7, 17, 7.3, 7.71532, 3.350215, 5.286654],
    "ten_bar": [30.522, 0.1, 23.2, 15.223, 0.1, 0.551, 7.457, 21.036, 21.528, 0.1],
    "g04": [78, 33, 29.995256, 45, 36.775813],
    "g06": [14.095, 0.84296],
    "g24": [2.32952, 3.17849],
    "branin": [np.pi, 2.275],
    "goldstein_price": [0, -1],
}


@pytest.mark.parametrize("name", CONTINUOUS)
def test_multistart_finds_the_stated_optimum(name):
    problem = benchmark(name)
    found, _ = local_optima(as_case(problem), starts=8)[0]
    assert found == pytest.approx(problem.optimum, rel=2e-6)


@pytest.mark.parametrize("name", DESIGNS)
def test_the_published_design_is_feasible_and_optimal(name):
    problem = benchmark(name)
    x = problem.design(DESIGNS[name])
    verdict = problem.assess(x, problem.analysis(x))
    assert verdict.feasible
    assert verdict.fun == pytest.approx(problem.optimum, rel=5e-5)


@pytest.mark.parametrize("name", BUILDERS)
def test_a_pickled_problem_gives_finite_responses_at_its_corners(name):
    problem = pickle.loads(pickle.dumps(benchmark(name)))  # noqa: S301
    assert problem.name == name
    for corner in np.random.default_rng(0).random((20, len(problem.variables))) < 0.5:
        x = problem.decode(np.where(corner, problem.lower, problem.upper))
        responses = problem.analysis(dict(reversed(x.items())))
        assert all(np.isfinite(responses[key]).all() for key in problem.responses)
        assert problem.assess(x, responses) == problem.assess(x, problem.analysis(x))


def test_a_spring_with_no_bore_is_infeasible_rather_than_an_error():
    spring, x = benchmark("spring"), {"wire": 1.3, "coil": 1.3, "turns": 5}
    assert 1e100 < spring.analysis(x)["shear"] < np.inf


def test_geometric_limits_are_known():
    known = [c.text for c in benchmark("welded_beam").constraints if c.known]
    assert known == ["weld <= width", "weld >= 0.125"]


def test_plates_come_in_sixteenths():
    plates = benchmark("pressure_vessel_discrete").variables["shell"].values
    assert np.array_equal(plates, 0.0625 * np.arange(1, 100))


def test_classical_problems_are_found_and_not_shadowed():
    assert not set(classical.NAMES) & set(BUILDERS)
    assert benchmark(next(iter(classical.NAMES))).optimum is not None


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(ProblemError, match="Did you mean 'welded_beam'"):
        benchmark("Welded-Beam")


@pytest.mark.parametrize("name", ["", None, 3, ["spring"]])
def test_anything_else_gets_the_list(name):
    with pytest.raises(ProblemError, match="The benchmarks are: welded_beam"):
        benchmark(name)
