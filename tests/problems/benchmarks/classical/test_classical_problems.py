import pickle

import numpy as np
import pytest

from problems import ProblemError, benchmark
from problems.benchmarks.classical import NAMES, find
from problems.responses import read_responses

# Optimal designs to the digits that are usually quoted.
DESIGNS = {
    "ten_bar_stress": [7.9379, 0.1, 8.0621, 3.9379, 0.1, 0.1, 5.7447, 5.5690, 5.5690, 0.1],
    "ten_bar_displacement": [30.5218, 0.1, 23.1999, 15.2229, 0.1, 0.5514, 7.4572, 21.0364, 21.5284, 0.1],
    "ten_bar_buckling": [8.0321, 0.1, 25.4048, 17.8604, 0.1, 0.1, 5.6115, 30.3933, 5.5695, 3.7622],
    "twenty_five_bar": [0.01, 1.9870, 2.9935, 0.01, 0.01, 0.6840, 1.6769, 2.6621],
    "seventy_two_bar": [
        *(1.8862, 0.5123, 0.1, 0.1, 1.2684, 0.5117, 0.1, 0.1),
        *(0.5237, 0.5171, 0.1, 0.1, 0.1565, 0.5456, 0.4104, 0.5697),
    ],
    "portal_frame": [0.130104, 0.008, 0.975571, 0.1, 0.010196, 1, 0.1, 0.027318, 1],
    "dorar_n5": [(25 / (137 / 60)) ** 2 / i for i in range(1, 6)],
    "dorar_upper": [9.730641, 94.685379],
    "cho_park_2": [5, 0.833977],
    "cho_park_3": [25, 1.08, 81.8780],
    "cho_park_4": [13.8747, 0.0652341, 0.00787793, 6000, 2e10],
}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_known_design_has_the_optimum_and_lies_on_a_limit(name):
    problem = benchmark(name)
    x = problem.design(DESIGNS[name])
    assessment = problem.assess(x, read_responses(problem, problem.analysis(x))[0])
    assert assessment.fun == pytest.approx(problem.optimum, rel=1e-4)
    assert min(check.margin for check in assessment.checks) == pytest.approx(0, abs=2e-4)


@pytest.mark.parametrize("name", NAMES)
def test_every_problem_pickles_and_has_a_start_that_can_be_analysed(name):
    problem = pickle.loads(pickle.dumps(benchmark(name)))  # noqa: S301
    assert problem.name == name
    responses = read_responses(problem, problem.analysis(problem.x0))[0]
    assert np.isfinite(problem.assess(problem.x0, responses).fun - problem.optimum)


def test_dorars_problem_exists_for_any_n():
    assert find("dorar_n3").optimum == pytest.approx(225 * 6 / 11)
    assert find("dorar_n500").optimum == pytest.approx(920088.7)
    assert [find(name) for name in ("dorar_n0", "dorar_n", "dorar_n2x", "ten_bar")] == [None] * 4
    with pytest.raises(ProblemError, match="too large"):
        find("dorar_n99999999")
