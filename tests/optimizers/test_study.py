import json
import math

import numpy as np
import pytest

from optimizers import Study
from problems import AnalysisError, Choice, Integer, Problem, ProblemError
from tests.optimizers.simple import Wander, bowl, listed, make


def test_ask_gives_distinct_designs_up_to_the_budget():
    study = Study(make(None), method=Wander, budget=5)
    first, second = study.ask(3), study.ask(3)
    assert (len(first), len(second)) == (3, 2)
    assert len({tuple(x.values()) for x in first + second}) == 5
    assert "budget of 5" in study.message
    for x in reversed(first + second):
        study.tell(x, bowl(x))
    assert list(study.result().history.index) == [5, 4, 3, 2, 1]
    assert study.ask() == []


def test_a_small_integer_space_is_used_up():
    study = Study(Problem(None, {"k": Integer(1, 3)}), method=listed([1], [2], [3]))
    assert [x["k"] for x in study.ask(5)] == [1, 2, 3]
    assert study.message == "The list is used up."


def test_a_method_that_repeats_itself_is_never_paid_twice():
    from optimizers.method import Proposal

    class Stuck:
        def __init__(self, context):
            pass

        def propose(self):
            return Proposal({"a": 1.0, "b": 1.0}, "stuck")

    study = Study(make(), method=Stuck)
    assert len(study.ask(3)) == 1
    assert "already analysed" in study.message


@pytest.mark.parametrize("bad", [{"mass": math.nan, "stress": 1}, {"mass": 1, "stress": math.inf}, None])
def test_a_response_that_is_no_number_is_a_failure(bad):
    study = Study(make(), method=Wander)
    (x,) = study.ask()
    assert study.tell(x, bad).failure
    assert study.record.is_taken(x) and not study.record.usable
    with pytest.raises(AnalysisError, match="Every analysis failed"):
        study.result()


def test_a_failed_design_may_be_told_again_but_a_good_one_may_not():
    study = Study(make(), method=Wander)
    (x,) = study.ask()
    assert study.fail(x, "no licence").failure == "no licence"
    study.tell(x, bowl(x))
    with pytest.raises(ProblemError, match="already recorded, as analysis 2"):
        study.tell(x, bowl(x))
    assert study.result().nfev == 2


def test_a_design_rounded_by_a_file_answers_the_pending_one():
    study = Study(make(), method=Wander, seed=3)
    x, other = study.ask(2)
    rounded = {name: float(f"{value:.6g}") for name, value in x.items()}
    assert rounded != x
    analysis = study.tell(rounded, bowl(rounded))
    assert (analysis.number, analysis.x) == (1, rounded)
    assert study.tell({"a": 0.5, "b": 0.5}, bowl({"a": 0.5, "b": 0.5})).rule == "user"
    assert [p.x for p in study.record.pending.values()] == [other]


def test_later_responses_of_another_shape_are_failures():
    study = Study(make(), method=Wander)
    a, b, c = study.ask(3)
    study.tell(a, {"mass": 1, "stress": [1, 2]})
    assert "3 entries, but had 2" in study.tell(b, {"mass": 1, "stress": [1, 2, 3]}).failure
    assert "did not return 'stress'" in study.tell(c, {"mass": 1}).failure


def test_a_closed_study_still_has_its_result():
    with Study(make(), method=Wander) as study:
        (x,) = study.ask()
        study.tell(x, bowl(x))
    assert study.result().x == x
    with pytest.raises(ProblemError, match="closed"):
        study.ask()


def told(problem, *rows):
    study = Study(problem, method=Wander)
    for x, responses in rows:
        study.tell(x, responses)
    return study.result()


def test_the_result_is_the_best_feasible_design_within_the_bounds():
    rows = [([9, 9], 0, 0), ([0, 0], 1, 9.1), ([1, 1], 5, 9), ([2, 2], 7, 1)]
    rows = [(x, {"mass": mass, "stress": stress}) for x, mass, stress in rows]
    result = told(make(), *rows)
    assert (result.x, result.fun, result.feasible, result.number) == ({"a": 1, "b": 1}, 5, True, 3)
    assert list(result.history["feasible"]) == [False, False, True, True]
    assert told(make(minimize=None, maximize="mass"), *rows).fun == 7


def test_with_nothing_feasible_the_least_violating_design_is_flagged():
    problem = make(constraints=["stress <= 1", "mass <= 100"])
    result = told(problem, ([0, 0], {"mass": 1, "stress": 5}), ([1, 1], {"mass": 9, "stress": 2}))
    assert (result.fun, result.feasible, result.violation) == (9, False, 1)
    assert "stress <= 1" in result.message and "mass <= 100" not in result.message
    assert "NOT FEASIBLE" in repr(result)


def test_an_undefined_objective_never_wins():
    problem = make(minimize="sqrt(mass)")
    bad, good = ([0, 0], {"mass": -1, "stress": 0}), ([1, 1], {"mass": 4, "stress": 0})
    assert told(problem, bad, good).fun == 2
    assert json.loads(json.dumps(told(problem, bad).to_dict(), allow_nan=False))["fun"] is None


def test_users_names_keep_their_columns_in_the_history():
    problem = Problem(None, {"rule": (0, 1), "number": (0, 1)}, minimize="fun")
    responses = {"fun": 3, "fun_": 4, "rule": 5, "seconds": np.array([6, 7])}
    history = told(problem, ([0.25, 0.5], responses)).history
    assert history.columns.is_unique and history.index.name not in history.columns
    assert list(history.loc[1, ["rule", "number", "fun", "fun_", "seconds[1]"]]) == [0.25, 0.5, 3, 4, 7]
    assert history.loc[1, history.attrs["status"]["rule"]] == "user"


def test_names_stay_text_in_a_notebook_and_a_terminal():
    name = "<script>\x1b[2J"
    result = told(Problem(None, {name: Choice(["<b>x</b>", "y"])}), (["<b>x</b>"], 1.0))
    assert "&lt;script&gt;" in result._repr_html_() and "<b>x" not in result._repr_html_()
    assert "\x1b" not in repr(result)
