import gc
import threading

import pytest

from optimizers import Study, minimize
from optimizers.registry import CLASSICAL
from problems import Problem, benchmark


def chain(x):
    return {"sag": sum(k / x[name] for k, name in enumerate("abc", 1))}


def make(analysis=chain):
    variables = dict.fromkeys("abc", (0.1, 20))
    return Problem(analysis, variables, minimize="a + b + c", constraints="sag <= 1", x0=[10, 10, 10])


@pytest.mark.parametrize("method", CLASSICAL)
def test_an_interrupted_run_resumes_on_the_same_path(method, tmp_path):
    calls = []
    problem = make(lambda x: calls.append(x) or chain(x))
    whole = minimize(make(), method=method, budget=60)
    stop = {"callback": lambda progress: progress.analysis.number == 6}
    assert minimize(problem, method=method, budget=60, directory=tmp_path, **stop).nfev == 6
    resumed = minimize(problem, method=method, budget=60, directory=tmp_path)
    assert calls == [one.x for one in whole.analyses]
    assert resumed.x == whole.x


def test_supplied_gradients_come_back_from_the_journal(tmp_path):
    problem = benchmark("ten_bar_stress")
    whole = minimize(problem, method="dual")
    minimize(problem, method="dual", budget=6, directory=tmp_path)
    resumed = minimize(problem, method="dual", directory=tmp_path)
    assert resumed.fun == whole.fun
    assert whole.nfev <= resumed.nfev <= whole.nfev + 2  # the first budget's restoration


def test_methods_share_their_analyses(tmp_path):
    minimize(make(), method="sqp", budget=4, directory=tmp_path)
    assert minimize(make(), method="dual", directory=tmp_path).nfev == minimize(make(), method="dual").nfev


def test_differences_are_asked_together_and_may_be_told_in_any_order():
    study, batches = Study(make(None), method="sqp"), []
    while designs := study.ask(8):
        assert study.ask() == []
        batches.append(len(designs))
        for x in reversed(designs):
            study.tell(x, chain(x))
    assert batches[:4] == [1, 3, 1, 3]
    assert study.result().x == minimize(make(), method="sqp").x


def test_workers_give_the_serial_result():
    problem = benchmark("cho_park_3")
    assert minimize(problem, method="conlin", workers=2).x == minimize(problem, method="conlin").x


@pytest.mark.parametrize("close", [True, False])
def test_no_thread_outlives_its_study(close):
    before = set(threading.enumerate())
    study = Study(make(), method="sqp")
    for x in study.ask():
        study.tell(x, chain(x))
    study.ask()
    (thread,) = set(threading.enumerate()) - before
    if close:
        study.close()
    del study
    gc.collect()
    thread.join(60)
    assert not thread.is_alive()
