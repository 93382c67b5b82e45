"""A user's own designs, factorial plans and sweeps."""

from copy import deepcopy
from itertools import product

import numpy as np
import pandas as pd
import pytest

from optimizers import Study, minimize
from problems import Choice, Integer, Problem, ProblemError, Real

BOX = {"a": (0, 4), "b": (1, 3)}


def plate(x):
    return {"mass": 2 * x["a"] + x["b"], "stress": 10 - x["a"] * x["b"]}


def sized(analysis=plate, **keywords):
    given = {"minimize": "mass", "constraints": "stress <= 5", "x0": {"a": 3, "b": 2}}
    return Problem(analysis, BOX, **given | keywords)


def never(x):
    pytest.fail("An analysis was paid for.")


def designs_of(result):
    return [tuple(analysis.x.values()) for analysis in result.analyses]


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"a": [1, 4, 1], "mass": [0, 0, 0]}),
        {"a": [1, 4]},
        [{"a": 1, "b": 2}, {"a": 4}],
        np.array([[1, 2], [4, 2]]),
    ],
)
def test_only_the_listed_designs_are_analysed_and_the_start_fills_them_in(table):
    result = minimize(sized(), designs=table)
    assert designs_of(result) == [(1, 2), (4, 2)]
    assert result.x == {"a": 4, "b": 2} and not result.converged


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"designs": {"a": [1, 5]}}, "Row 2 of the designs has a = 5"),
        ({"designs": {"a": [1, np.nan]}}, "Row 2 of the designs, variable 'a'"),
        ({"designs": {"a": [1], "B": [2]}}, "Did you mean 'b'"),
        ({"designs": {"width": [1]}}, "No column of the designs names a variable"),
        ({"designs": []}, "empty"),
        ({"designs": "mine.csv"}, "not a path"),
        ({"designs": {"a": [1, 2], "b": [1]}}, "differ in length"),
        ({"designs": {"a": [1]}, "method": "sqp"}, "Give one of the two"),
        ({"designs": {"a": [1]}, "options": {"levels": 2}}, "no option 'levels'"),
        ({"designs": {"a": [1, 2, 3]}, "budget": 2}, "has 3 designs, but the budget is 2"),
        ({"method": "factorial", "options": {"levels": 4}, "budget": 15}, "has 16 designs"),
        ({"method": "factorial", "options": {"levels": 11}}, "has 121 designs, but the budget is 100"),
        ({"method": "factorial", "options": {"levels": 1000}}, "has 1,000,000 designs"),
        ({"method": "sweep", "budget": 3}, "has 9 designs"),
        ({"method": "sweep", "options": {"levels": 1}}, "from 2 up"),
        ({"method": "sweep", "options": {"levels": {"c": 3}}}, "'c', which is no variable"),
        ({"method": "sweep", "options": {"levels": {"a": [1, 9]}}}, "a = 9"),
    ],
)
def test_a_bad_plan_is_refused_before_any_analysis(keywords, said):
    with pytest.raises(ProblemError, match=said):
        minimize(sized(never), **keywords)


def test_a_missing_column_needs_a_start():
    with pytest.raises(ProblemError, match="no column 'b'"):
        minimize(sized(never, x0=None), designs={"a": [1]})


def test_a_list_resumes_and_a_refusal_leaves_the_journal_alone(tmp_path):
    minimize(sized(), designs={"a": [1, 2]}, directory=tmp_path)
    before = (tmp_path / "journal.jsonl").read_bytes()
    with pytest.raises(ProblemError, match="of which 2 are new.*needs a budget of 4"):
        minimize(sized(never), designs={"a": [1, 2, 3, 4]}, budget=3, directory=tmp_path)
    assert (tmp_path / "journal.jsonl").read_bytes() == before
    result = minimize(sized(), designs={"a": [1, 2, 3, 4]}, budget=4, directory=tmp_path)
    assert result.nfev == 4 and "budget" not in result.message


def test_a_noisy_design_is_repeated_as_often_as_it_is_listed(tmp_path):
    rng = np.random.default_rng(0)
    problem = sized(lambda x: {name: v + rng.normal() for name, v in plate(x).items()}, noisy=True)
    for _ in range(2):
        result = minimize(problem, designs={"a": [1, 1, 3, 1]}, directory=tmp_path)
        assert sorted(designs_of(result)) == [(1, 2)] * 3 + [(3, 2)]


def test_listing_a_withdrawn_design_analyses_it_again():
    study = Study(sized(), designs={"a": [3, 4]})
    for x in study.ask(5):
        study.tell(x, plate(x))
    study = deepcopy(study)
    assert study.ask() == []
    study.drop(1)
    assert study.ask(5) == [{"a": 3, "b": 2}]


def test_a_factorial_plan_has_every_combination_and_needs_no_objective():
    variables = {
        "r": Real(1, 100, log=True),
        "n": Integer(1, 2),
        "steel": Choice(["A", "B", "C", "D"]),
        "k": (7, 7),
    }
    problem = Problem(lambda x: {"y": x["r"] * x["n"]}, variables)
    result = minimize(problem, method="factorial", options={"levels": 3})
    assert designs_of(result) == list(product([1, 10, 100], [1, 2], "ABCD", [7]))


def test_a_plan_goes_on_past_the_first_feasible_design():
    result = minimize(Problem(plate, BOX, constraints="stress <= 20"), method="factorial")
    assert result.nfev == 4 and result.feasible


def test_a_sweep_moves_one_variable_at_a_time_from_the_start():
    result = minimize(sized(), method="sweep", options={"levels": 3})
    assert designs_of(result) == [(3, 2), (0, 2), (2, 2), (4, 2), (3, 1), (3, 3)]
    result = minimize(sized(x0=None), method="sweep", options={"levels": {"b": [2.5, 1.5]}})
    assert designs_of(result) == [(2, 2), (2, 1.5), (2, 2.5)]


def test_a_known_constraint_thins_a_plan_but_not_a_list():
    problem = sized(constraints=["stress <= 5", "a + b <= 6"])
    with pytest.warns(UserWarning, match="1 of the plan's 4 designs break"):
        assert designs_of(minimize(problem, method="factorial")) == [(0, 1), (0, 3), (4, 1)]
    with pytest.warns(UserWarning, match=r"Row 2 of the designs breaks a \+ b <= 6"):
        assert minimize(problem, designs=[[3, 2], [4, 3]]).nfev == 2


def test_an_optimisation_carries_on_from_a_plan(tmp_path):
    minimize(sized(), method="factorial", options={"levels": 3}, directory=tmp_path)
    result = minimize(sized(), budget=16, directory=tmp_path)
    assert "initial" not in set(result.history["rule"])
    assert result.fun == pytest.approx(10 / 3 + 3, rel=1e-3)


def test_a_plan_with_no_feasible_design_does_not_advise_a_larger_budget():
    problem = Problem(lambda x: {"f": x["a"]}, {"a": (1, 2)}, minimize="f", constraints="f <= 0")
    message = minimize(problem, method="factorial").message
    assert "No feasible design was found" in message and "budget" not in message


def test_progress_counts_toward_the_end_of_the_plan_and_not_of_the_budget():
    seen, problem = [], Problem(lambda x: x["a"] + x["b"], {"a": (0, 1), "b": (0, 1)})
    minimize(problem, method="factorial", callback=lambda now: seen.append((now.count, now.budget)))
    assert seen == [(1, 4), (2, 4), (3, 4), (4, 4)]
