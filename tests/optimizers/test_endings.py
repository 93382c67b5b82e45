"""How a run ends, and what it then tells the user."""

from itertools import count

import pytest

from optimizers import Study, minimize
from problems import AnalysisError, Problem, ProblemError

BOX = {"a": (0, 4), "b": (0, 4)}


def bowl(x):
    return (x["a"] - 1) ** 2 + (x["b"] - 2) ** 2 + 1


def test_without_a_budget_the_default_method_stops_on_convergence():
    result = minimize(Problem(bowl, BOX))
    assert result.message.startswith("Converged") and result.nfev < 50 and not result.stopped_by_failures
    assert result.fun == pytest.approx(1, abs=1e-4) and result.settings["options"] == {"patience": "auto"}


def test_a_budget_or_the_users_patience_is_left_alone():
    assert minimize(Problem(bowl, BOX), budget=3).settings["options"] == {}
    assert minimize(Problem(bowl, BOX), options={"patience": 0}).settings["options"] == {"patience": 0}


def test_the_result_says_that_failures_ended_the_run():
    calls = count()
    problem = Problem(lambda x: float("nan") if next(calls) else 1.0, BOX)
    result = minimize(problem, method="space-filling", budget=100)
    assert result.stopped_by_failures and result.feasible and result.nfev == 41


@pytest.mark.parametrize("analysis", [lambda x: x[0], lambda a, b: a + b, lambda x: x.a])
def test_an_analysis_that_misreads_its_argument_is_told_what_it_gets(analysis):
    with pytest.raises(AnalysisError, match="one argument, a dict"):
        minimize(Problem(analysis, BOX), method="space-filling")


def test_calls_in_scipys_style_get_a_remedy():
    with pytest.raises(ProblemError, match="must be a Problem"):
        minimize(bowl, [1, 2])
    with pytest.raises(ProblemError, match="budget=60"):
        minimize(Problem(bowl, BOX), 12)


@pytest.mark.parametrize(
    ("stress", "shown"),
    [(99.99999, "0.00 % active"), (100.00001, "0.00 % active"), (90, "10.00 %"), (101, "-1.00 % BROKEN")],
)
def test_margins_are_shown_without_round_off(stress, shown):
    study = Study(Problem(None, BOX, minimize="a", constraints="stress <= 100"), method="space-filling")
    study.tell([1, 1], {"stress": stress})
    (line,) = (line for line in repr(study.result()).splitlines() if line.startswith("stress <="))
    assert " ".join(line.split()).endswith(f"100 {shown}")
