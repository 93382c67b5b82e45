import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from optimizers import minimize, snapshot
from optimizers.method import Stop
from problems import AnalysisError, Problem, ProblemError
from tests.optimizers.simple import Wander, bowl, counted, listed, make


def test_the_same_seed_gives_the_same_run_within_the_budget():
    runs = [counted() for _ in range(3)]
    for analysis, seed in zip(runs, (1, 1, 2), strict=True):
        result = minimize(make(analysis), method=Wander, budget=9, seed=seed, x0=[2, 2])
    assert runs[0].calls == runs[1].calls != runs[2].calls
    assert result.nfev == len(runs[2].calls) == 9 and runs[2].calls[0] == {"a": 2, "b": 2}
    assert result.responses == bowl(result.x)


def test_an_analysis_cannot_change_the_recorded_design():
    result = minimize(Problem(lambda x: x.pop("a"), {"a": (0, 1)}), method=listed([0.5]))
    assert result.x == {"a": 0.5} and result.message == "The list is used up."


def test_each_stop_says_which_it_was():
    designs = listed([0, 0], [3, 3], [2, 1], [1, 1], [1, 0])  # the first is good, but infeasible
    result = minimize(make(), method=designs, target=2)
    assert (result.nfev, result.fun) == (3, 2) and "target" in result.message
    result = minimize(make(minimize=None, maximize="mass"), method=designs, target=10)
    assert (result.nfev, result.fun) == (2, 13)
    result = minimize(make(), method=designs, callback=lambda progress: np.equal(progress.count, 4))
    assert result.nfev == 4 and "callback" in result.message
    assert minimize(make(), method=designs, callback=lambda progress: 17).nfev == 5
    result = minimize(make(lambda x: time.sleep(0.02) or bowl(x)), method=designs, time_limit=0.01)
    assert result.nfev == 1 and "time limit" in result.message


def test_the_callback_sees_the_progress():
    seen = []
    analysis = lambda x: bowl(x) if x["a"] else 1 / 0  # noqa: E731
    minimize(make(analysis), method=listed([0, 0], [2, 1], [3, 3]), budget=7, callback=seen.append)
    assert [(p.count, p.failures, p.fun, p.budget) for p in seen] == [
        (1, 1, None, 7),
        (2, 1, 2, 7),
        (3, 1, 2, 7),
    ]
    assert seen[0].analysis.failure == "ZeroDivisionError: division by zero"
    assert seen[2].best is seen[1].analysis


def broken(x):
    return x["misspelt"]


def refusing(x):
    sys.exit(f"no mesh at {x}")


@pytest.mark.parametrize(("analysis", "calls"), [(broken, 4), (refusing, 15)])
def test_when_every_analysis_fails_the_run_stops_with_the_traceback(analysis, calls):
    wrapper = counted(analysis)
    with pytest.raises(AnalysisError, match=f"(?s)Every analysis failed.*Traceback.*in {analysis.__name__}"):
        minimize(make(wrapper), method=Wander, budget=100)
    assert len(wrapper.calls) == calls


def test_a_run_survives_a_failing_region_but_not_a_solver_that_stays_down():
    designs = listed(*([a / 20, 1] for a in range(80)))
    result = minimize(make(lambda x: bowl(x) if 0.7 <= x["a"] <= 1 else 1 / 0), method=designs)
    assert result.x == {"a": 1, "b": 1}
    assert result.nfev == 21 + 40 and result.message.startswith("Stopped after 40 failures in a row")


def test_retries_cover_passing_faults_and_count_once():
    def flaky(x):
        if analysis.calls.count(x) <= x["a"]:
            raise OSError("no licence")
        return bowl(x)

    analysis = counted(flaky)
    result = minimize(make(analysis), method=listed([0, 3], [1, 3], [2, 3]), retries=1)
    assert [a.failure for a in result.analyses] == [None, None, "OSError: no licence"]
    assert (result.nfev, len(analysis.calls)) == (3, 5)


def test_a_missing_response_stops_the_run_and_keeps_the_analysis(tmp_path):
    analysis = counted()
    with pytest.raises(ProblemError, match="returned: mass, stress. Did you mean 'stress'"):
        minimize(make(analysis, constraints=["stres <= 9"]), method=Wander, budget=5, directory=tmp_path)
    assert len(analysis.calls) == 1
    assert minimize(make(analysis), method=Wander, budget=5, directory=tmp_path).nfev == 5
    assert len(analysis.calls) == 5


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"budget": 0}, "budget"),
        ({"budget": 2.5}, "budget"),
        ({"budget": "9"}, "budget"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"retries": True}, "retries"),
        ({"timeout": 0}, "timeout"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"target": "low"}, "target"),
        ({"callback": 3}, "callback"),
        ({"executor": 4}, "executor"),
        ({"method": "voronoy"}, "Did you mean 'voronoi'"),
        ({"options": ["fast"]}, "options"),
        ({"on_change": "yes"}, "on_change"),
        ({"x0": [9, 9]}, "starting design"),
        ({"directory": 3}, "directory"),
        ({"directory": __file__}, "is a file"),
        ({"earlier": "runs.csv"}, "DataFrame"),
    ],
)
def test_bad_arguments_are_refused_before_any_analysis(keywords, message):
    analysis = counted()
    with pytest.raises(ProblemError, match=message):
        minimize(make(analysis), **{"method": Wander, "budget": 3} | keywords)
    assert not analysis.calls


def test_a_problem_that_cannot_be_run_is_refused():
    class Hopeless:
        def __init__(self, context):
            self.propose = lambda: Stop("No design meets a >= 9.")

    with pytest.raises(ProblemError, match="must be a Problem"):
        minimize(bowl)
    with pytest.raises(ProblemError, match="no analysis"):
        minimize(make(None))
    with pytest.raises(ProblemError, match="No design meets"):
        minimize(make(), method=Hopeless)


def test_ctrl_c_loses_nothing(tmp_path):
    def impatient(x):
        if len(analysis.calls) == 4:
            signal.raise_signal(signal.SIGINT)
        return bowl(x)

    analysis, before = counted(impatient), signal.getsignal(signal.SIGTERM)
    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(make(analysis), method=Wander, budget=6, directory=tmp_path)
    assert caught.value.result.nfev == 3 and signal.getsignal(signal.SIGTERM) == before
    assert snapshot(tmp_path).message == "The run was interrupted."
    minimize(make(analysis), method=Wander, budget=6, directory=tmp_path)
    assert len(analysis.calls) == 7 and analysis.calls[3] == analysis.calls[4]


def test_ctrl_c_waits_for_a_write(tmp_path, monkeypatch):
    def sync(descriptor):
        if len(analysis.calls) == 2:
            monkeypatch.undo()
            signal.raise_signal(signal.SIGINT)

    analysis = counted()
    monkeypatch.setattr("os.fsync", sync)
    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(make(analysis), method=Wander, budget=6, directory=tmp_path)
    assert caught.value.result.nfev == snapshot(tmp_path).record.spent == 2


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, optimizers; print(*{'sklearn', 'pandas', 'scipy', 'loky'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
