import copy
import pickle
import threading

import pytest

from optimizers import Study, minimize
from problems import Problem, ProblemError

COPIERS = [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]  # noqa: S301


def advance(study, count):
    for _ in range(count):
        (x,) = study.ask()
        study.tell(x, (x["a"] - 0.3) ** 4 + (x["a"] - x["b"]) ** 2)
    return [analysis.x for analysis in study.record.analyses]


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("method", ["voronoi", "sqp"])
def test_a_copy_of_a_study_goes_on_as_the_original_does_and_apart_from_it(method, copier):
    study = Study(Problem(None, {"a": (0, 1), "b": (0, 1)}), method=method)
    advance(study, 5)
    twin = copier(study)
    ahead = advance(twin, 3)
    assert study.record.spent == 5 and advance(study, 3) == ahead


@pytest.mark.parametrize("copier", COPIERS)
def test_a_result_keeps_a_local_analysis_and_drops_one_that_holds_a_lock(copier):
    lock = threading.Lock()
    local = copier(minimize(Problem(lambda x: x["t"] ** 2, {"t": (0, 1)}), budget=3))
    locked = copier(minimize(Problem(lambda x: lock.locked() + x["t"], {"t": (0, 1)}), budget=3))
    assert local.problem.analysis({"t": 3}) == 9 and locked.problem.analysis is None
    assert len(local.history) == len(locked.history) == 3


def test_a_study_with_a_directory_refuses_with_the_remedy(tmp_path):
    study = Study(Problem(None, {"t": (0, 1)}), directory=tmp_path)
    with study, pytest.raises(ProblemError, match="same directory"):
        copy.deepcopy(study)
