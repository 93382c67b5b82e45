import math
from dataclasses import make_dataclass
from typing import NamedTuple

import pytest

from problems import Problem, ProblemError
from problems.responses import read_responses


@pytest.mark.parametrize(
    "formulas", [{"minimize": "a + pi"}, {"constraints": "pi <= 3"}, {"constraints": "stress <= 2 * pi"}]
)
def test_a_variable_called_pi_is_not_taken_for_the_constant(formulas):
    with pytest.raises(ProblemError, match="'pi' is the mathematical constant. Rename"):
        Problem(None, {"a": (0, 1), "pi": (0, 9)}, **formulas)


def test_a_response_called_pi_is_refused_unless_it_is_the_constant():
    problem = Problem(None, {"a": (0, 1)}, minimize="mass * pi")
    assert problem.assess({"a": 0.5}, {"mass": 1.0, "pi": 3.1416}).fun == math.pi
    with pytest.raises(ProblemError, match="Rename"):
        problem.assess({"a": 0.5}, {"mass": 1.0, "pi": 8.0})


def test_the_name_is_free_where_no_formula_uses_it():
    assert Problem(None, {"pi": (0, 9)}, minimize="mass").assess({"pi": 2.0}, {"mass": 1.0}).fun == 1


@pytest.mark.parametrize("make", [NamedTuple, make_dataclass])
def test_responses_may_be_the_fields_of_a_record(make):
    output = make("Output", [("mass", float), ("stress", float)])(2.0, 3.0)
    problem = Problem(None, {"a": (0, 1)}, minimize="mass")
    assert read_responses(problem, output) == ({"mass": 2.0, "stress": 3.0}, {})
