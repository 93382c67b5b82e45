"""Complex and masked numbers, wherever they can enter a problem."""

import numpy as np
import pytest

from optimizers import Study, scale_factors
from problems import AnalysisError, Choice, Problem, ProblemError, Real, Truss
from problems.external.readers.curve import Curve, resample
from problems.responses import read_responses

MASKED = np.ma.array([1.0, 2.0], mask=[False, True])
COMPLEX = np.array([1, 2 + 1j])
BOX = {"a": (0, 4), "b": (0, 4)}

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.parametrize(
        "pair",
        [MASKED, list(MASKED), COMPLEX, list(COMPLEX), np.array(list(COMPLEX), object)],
        ids=["masked", "masked entry", "complex", "complex entries", "complex objects"],
    ),
]


def bar(nodes=((0, 0), (1, 2)), load=(1, 0), modulus=1.0):
    return Truss(nodes, [(0, 1), (1, 0)], supports=[0], loads={1: load}, modulus=modulus)


@pytest.mark.parametrize(
    "use",
    [
        lambda pair: Problem(None, BOX, data={"measured": pair}),
        lambda pair: Problem(None, {"a": pair}),
        lambda pair: Problem(None, BOX, x0=pair),
        lambda pair: Problem(None, {"t": Real(0, 4, size=2)}, x0={"t": pair}),
        lambda pair: Real(0, pair),
        Choice,
        lambda pair: Study(Problem(None, BOX)).tell(pair, 1.0),
        lambda pair: Study(Problem(None, BOX)).import_analyses([pair], [1.0]),
        lambda pair: scale_factors([pair]),
        lambda pair: bar(nodes=[(0, 0), pair]),
        lambda pair: bar(load=pair),
        lambda pair: bar(modulus=pair),
        lambda pair: bar().solve(1.0, [(0, 0), pair]),
    ],
)
def test_they_are_refused_as_input(pair, use):
    with pytest.raises(ProblemError):
        use(pair)


@pytest.mark.parametrize("shaped", [lambda pair: pair, lambda pair: [[pair]], lambda pair: pair[1]])
def test_as_a_response_they_fail_the_analysis(pair, shaped):
    study = Study(Problem(None, BOX, minimize="sum(y)"))
    assert "not a finite number" in study.tell([1, 1], {"y": shaped(pair)}).failure
    study.import_analyses({"a": [2], "b": [2], "y": [shaped(pair)]})
    assert not study.record.usable


def test_as_an_imported_row_of_responses_they_are_a_failure(pair):
    study = Study(Problem(None, BOX, minimize="sum(y)"))
    study.import_analyses([[1, 1]], [pair])
    assert study.record.analyses[0].failure


def test_as_a_derivative_they_are_unknown(pair):
    problem = Problem(None, {"t": Real(0, 4, size=2), "a": (0, 4)}, minimize="y")
    gradients = read_responses(problem, {"y": {"value": 1.0, "gradient": {"t": [pair], "a": pair[1]}}})[1]
    assert gradients["y"].keys() <= {"t[0]"}


def test_a_curve_of_them_fails(pair):
    with pytest.raises(AnalysisError, match="not finite|Complex"):
        resample({"y": Curve(along="t", at=[0.5])}, {"t": [0, 1], "y": pair})


def test_a_formula_of_them_has_no_value(pair):
    problem = Problem(None, BOX, minimize="sum(y)")
    if any(isinstance(entry, complex) for entry in pair):
        with pytest.raises(ProblemError, match="Complex"):
            problem.assess({"a": 1, "b": 1}, {"y": pair})
    else:
        assert np.isnan(problem.assess({"a": 1, "b": 1}, {"y": pair}).fun)
