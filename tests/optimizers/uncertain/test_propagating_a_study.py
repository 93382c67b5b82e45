"""What `propagate` may do to a study that has run, and what it may cost."""

import pytest
from scipy import stats

from optimizers import Study, minimize, propagate, snapshot
from optimizers.method import Proposal, Stop
from problems import Problem, ProblemError, Real


def rod(analysis=lambda x: {"mass": x["t"], "stress": x["load"] / x["t"]}, **settings):
    variables = {"t": Real(1, 4, scatter=0.05), "load": stats.norm(100, 10)}
    return Problem(analysis, variables, **{"minimize": "mass", "constraints": "stress <= 50"} | settings)


class Convinced:
    """Takes its first design for the optimum."""

    def __init__(self, context):
        self.record = context.record

    def propose(self):
        return Stop("Converged.", True) if self.record.analyses else Proposal({"t": 3.0}, "first")


@pytest.mark.parametrize(
    ("t", "on_change", "best", "converged"),
    [(3.5, None, 3, True), (2.5, None, 2.5, False), (3.5, "discard", 3.5, False)],
)
def test_convergence_is_claimed_only_of_the_design_that_was_checked(tmp_path, t, on_change, best, converged):
    def analysis(x):
        return {"mass": x["t"], "stress": x["load"] / x["t"]}

    analysis.fingerprint = {"the mesh": "coarse"}
    assert minimize(rod(analysis), method=Convinced, directory=tmp_path).converged
    analysis.fingerprint = {"the mesh": "fine" if on_change else "coarse"}
    propagate(rod(analysis), {"t": t}, 1, directory=tmp_path, on_change=on_change)
    after = snapshot(tmp_path).result()
    assert (after.x["t"], after.converged, "Converged" in after.message) == (best, converged, converged)


def test_a_budget_of_zero_leaves_unfinished_designs_waiting(tmp_path):
    with Study(rod(), method=Convinced, directory=tmp_path) as study:
        study.ask()
    found = propagate(rod(), {"t": 2}, 0, directory=tmp_path)
    assert (len(found.analyses), found.waiting) == (0, 1)


def test_a_statistic_may_use_the_data_of_a_curve_fit():
    def analysis(x):
        return {"curve": [x["t"], x["load"]]}

    problem = rod(
        analysis, minimize="sum((curve - measured)**2)", constraints=(), data={"measured": [2, 100]}
    )
    misfit = "expected(sum((curve - measured)**2))"
    found = propagate(problem, {"t": 3}, 7, statistics=misfit)
    assert found.statistics[misfit].value == pytest.approx(1 + 0.05**2 + 10**2, rel=0.02)


def test_a_statistic_of_an_array_is_refused_at_the_first_analysis(tmp_path):
    problem = rod(lambda x: {"mass": x["t"], "stress": [x["load"], 1.0]})
    with pytest.raises(ProblemError, match="2 entries"):
        propagate(problem, {"t": 3}, 3, statistics="std(stress)", directory=tmp_path)
    assert snapshot(tmp_path).record.spent == 1
