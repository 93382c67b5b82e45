"""Stages are run once for each set of inputs, in order, and no finished one is lost."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from optimizers import ChangedError, Study, minimize
from optimizers.results.snapshot import snapshot
from problems import Problem, ProblemError, Stage


class Logged:
    def __init__(self, function, edition=""):
        self.function, self.calls, self.fingerprint = function, [], {"deck": edition}

    def __call__(self, x):
        self.calls.append(x)
        return self.function(x)


def chain(static=None, crash=None, edited="", **settings):
    """The load feeds the static stage, which guards the crash."""
    functions = {
        "load": lambda x: {"force": np.array([1.0, 2.0]) * x["a"]},
        "static": static or (lambda x: {"stress": x["force"].sum() / x["b"]}),
        "crash": crash or (lambda x: 1 / x["b"]),
    }
    logs = {name: Logged(function, "new" * (name == edited)) for name, function in functions.items()}
    stages = {
        "load": Stage(logs["load"], ["a"], ["force"]),
        "static": Stage(logs["static"], ["force", "b"], ["stress"]),
        "crash": Stage(logs["crash"], ["b"], ["intrusion"], cost=8, only_if="stress <= 3"),
    }
    variables = {"a": (1, 2), "b": (1, 3)}
    return Problem(stages, variables, minimize="b - a", constraints="intrusion <= 0.6", **settings), logs


GRID = [{"a": a, "b": b} for a in (1, 2) for b in (1, 2, 3)]


def counts(logs):
    return [len(log.calls) for log in logs.values()]


def test_a_stage_gets_only_its_inputs_once_and_only_if_its_condition_holds():
    problem, logs = chain()
    result = minimize(problem, designs=GRID)
    assert logs["load"].calls == [{"a": 1}, {"a": 2}]
    assert logs["crash"].calls == [{"b": 1}, {"b": 2}, {"b": 3}]
    assert set(logs["static"].calls[0]) == {"force", "b"}
    assert (result.nfev, result.cost) == (6, pytest.approx((2 + 6 + 3 * 8) / 10))
    assert result.x == {"a": 2, "b": 2} and result.feasible
    barred = result.analyses[3]
    assert barred.failure is None and set(barred.stages) == {"load", "static"}


def test_workers_never_run_a_stage_twice_on_the_same_inputs():
    problem, logs = chain()
    with ThreadPoolExecutor(4) as pool:
        assert minimize(problem, designs=GRID, executor=pool).cost == pytest.approx(3.2)
    assert counts(logs) == [2, 6, 3]


def test_independent_stages_run_side_by_side():
    both = threading.Barrier(2, timeout=30)
    stages = {name: Stage(lambda x: both.wait() * 0 + x["a"], outputs=[name]) for name in "pq"}
    with ThreadPoolExecutor(2) as pool:
        result = minimize(Problem(stages, {"a": (0, 1)}, minimize="p + q"), designs=[{"a": 1}], executor=pool)
    assert result.fun == 2


def test_a_failure_belongs_to_its_stage_and_only_that_is_run_again(tmp_path):
    problem, logs = chain(crash=lambda x: 1 / x["b"] + 0 / (x["b"] - 2))
    result = minimize(problem, designs=GRID, directory=tmp_path)
    failed = [a for a in result.analyses if a.failure]
    assert [a.x["b"] for a in failed] == [2, 2] and counts(logs) == [2, 6, 3]
    assert all(
        a.failure.startswith("Stage crash failed. ZeroDivision") and "stress" in a.responses for a in failed
    )
    problem, logs = chain()
    result = minimize(problem, designs=GRID, directory=tmp_path, rerun_failed=True)
    assert counts(logs) == [0, 0, 1] and result.x == {"a": 2, "b": 2} and result.nfev == 6


def test_an_interruption_loses_no_finished_stage(tmp_path):
    def interrupt(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        minimize(chain(crash=interrupt)[0], designs=GRID[:1], directory=tmp_path)
    assert snapshot(tmp_path).record.cost == pytest.approx(0.2)
    problem, logs = chain()
    assert minimize(problem, designs=GRID[:1], directory=tmp_path).cost == 1
    assert counts(logs) == [0, 0, 1]


@pytest.mark.parametrize(
    ("edited", "again"), [("load", [2, 6, 0]), ("static", [0, 6, 0]), ("crash", [0, 0, 3])]
)
def test_editing_a_stage_sets_aside_only_that_and_those_that_it_feeds(tmp_path, edited, again):
    minimize(chain()[0], designs=GRID, directory=tmp_path)
    problem, logs = chain(edited=edited)
    with pytest.raises(ChangedError, match=f"stage {edited}: deck changed.*Only the results of {edited}"):
        minimize(problem, designs=GRID, directory=tmp_path)
    result = minimize(problem, designs=GRID, directory=tmp_path, on_change="discard")
    assert counts(logs) == again and result.x == {"a": 2, "b": 2}
    assert snapshot(tmp_path).record.cost == pytest.approx(result.cost)
    minimize(problem, designs=GRID, directory=tmp_path)
    assert counts(logs) == again


def test_an_output_that_is_never_returned_stops_the_run_at_once():
    problem, logs = chain(static=lambda x: {"stres": 1.0})
    with pytest.raises(ProblemError, match="Stage 'static'.*did not return 'stress'.*'stres'"):
        minimize(problem, budget=20)
    assert counts(logs) == [1, 1, 0]


def test_the_caller_may_tell_one_stage_at_a_time(tmp_path):
    problem, _ = chain()
    with Study(problem, designs=GRID[1:], directory=tmp_path) as study:
        (x,) = study.ask()
        assert x.stages == ("load", "static", "crash")
        with pytest.raises(ProblemError, match="'static' is fed by 'load'"):
            study.tell(x, {"stress": 1.5})
        study.tell(x, {"force": [1, 2], "stress": 1.5})
    with Study(problem, designs=GRID[1:], directory=tmp_path) as study:
        x, other = study.ask(2)
        assert (x.stages, other.stages) == (("crash",), ("static", "crash"))
        study.tell(x, {"intrusion": 0.5})
        assert study.result().feasible and study.result().cost == 1
        with pytest.raises(ProblemError, match="already recorded.*analysis 1"):
            study.tell(x, {"intrusion": 0.5})
        assert study.fail(other, "no licence").failure == "Stage static failed. no licence"


def test_dropping_an_analysis_drops_those_that_used_its_runs():
    study = Study(chain()[0], designs=GRID[:2])
    study.tell(study.ask()[0], {"force": [1, 2], "stress": 3, "intrusion": 1})
    study.tell(study.ask()[0], {"stress": 1.5, "intrusion": 0.5})
    study.drop(1)
    assert [bool(a.withdrawn) for a in study.record.analyses] == [True, True]
    assert study.record.cost == pytest.approx(1.9)
    study.drop(1, undo=True)
    assert study.result().fun == 1


def test_a_classical_method_runs_whole_analyses_and_refuses_a_condition():
    stages = {
        "one": Stage(lambda x: (x["a"] - 1) ** 2, ["a"], ["p"]),
        "two": Stage(lambda x: x["b"], ["b"], ["q"]),
    }
    result = minimize(Problem(stages, {"a": (0, 3), "b": (1, 2)}, minimize="p + q"), method="sqp")
    assert result.fun == pytest.approx(1, abs=1e-6) and result.cost < result.nfev
    assert all(len(a.stages) == 2 for a in result.analyses)
    with pytest.raises(ProblemError, match="only_if of stage 'crash'"):
        minimize(chain()[0], method="sqp")


def test_a_noisy_stage_is_run_again_for_a_repeat_and_an_exact_one_is_not():
    rng = np.random.default_rng(0)
    exact, noisy = Logged(lambda x: x["a"]), Logged(lambda x: rng.normal())
    stages = {"exact": Stage(exact, outputs=["p"]), "noisy": Stage(noisy, outputs=["q"])}
    problem = Problem(stages, {"a": (0, 1)}, minimize="p + q", noisy=["q"])
    minimize(problem, designs=[{"a": 0.5}] * 3)
    assert (len(exact.calls), len(noisy.calls)) == (1, 3)
