"""What the record, the result and the journal make of several objectives."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from optimizers import Study, minimize, scale_factors, snapshot
from optimizers.modelling.trade_offs import exchange_rates
from optimizers.registry import METHODS, TAKE_SEVERAL
from problems import Problem, ProblemError, Real

FIXTURE = Path(__file__).parent / "record" / "fixtures" / "journal-format-3.jsonl"


def bar(x):
    return {"mass": x["a"], "life": x["a"] * x["b"]}


def problem(**goals):
    return Problem(bar, {"a": (0, 1), "b": (0, 1)}, **goals or {"minimize": ["mass"], "maximize": "life"})


@pytest.mark.parametrize("seed", range(3))
def test_the_front_holds_just_the_feasible_analyses_that_none_dominates(seed):
    values = np.random.default_rng(seed).integers(0, 6, (40, 4)).astype(float)
    goals = {"maximize": "r", "minimize": ["p", "sqrt(q - 1)"], "constraints": "g <= 3"}
    study = Study(Problem(None, {"a": (0, 40)}, **goals), method="space-filling")
    for a, row in enumerate(values):
        study.tell({"a": a}, dict(zip("pqrg", row, strict=True)))
    feasible = {n: row[:3] * [1, 1, -1] for n, row in enumerate(values, 1) if row[3] <= 3 and row[1] >= 1}
    front = {n for n, f in feasible.items() if not any(all(o <= f) and any(o < f) for o in feasible.values())}
    result = study.result()
    assert set(result.front.index) == front == set(result.history.query("front").index)
    p, q, r, _ = values[result.number - 1]
    assert result.fun == (p, np.sqrt(q - 1), r)
    data = json.loads(json.dumps(pickle.loads(pickle.dumps(result)).to_dict(), allow_nan=False))  # noqa: S301
    assert [design["number"] for design in data["front"]] == list(result.front.index)


def test_the_compromise_does_not_depend_on_units():
    study = Study(Problem(None, {"a": (0, 9)}, minimize=["1e9 * p + 5e12", "q"]), method="space-filling")
    for a, (p, q) in enumerate([(0, 10), (1, 6), (4, 4.5), (7, 0.5), (10, 0), (90, 90)]):
        study.tell({"a": a}, {"p": p, "q": q})
    assert study.result().x == {"a": 2}
    assert "A front of 5" in repr(study.result())
    assert "far beyond" not in study.result().message
    with pytest.warns(UserWarning, match="looks like a penalty"):
        study.tell({"a": 8}, {"p": -1, "q": 1e10})
    assert "A front of 5" in repr(study.result()) and "analysis 7 belongs" in study.result().message
    study.tell({"a": 9}, {"p": -1, "q": 5.4321e4})
    assert "Analysis 8 has q = 54321, far beyond" in study.result().message


def test_a_list_of_one_is_one_objective(tmp_path):
    result = minimize(problem(maximize=["life"]), budget=5, directory=tmp_path)
    assert result.fun == minimize(problem(maximize="life"), budget=5).fun
    assert list(result.front.index) == [result.number]
    assert '"format": 1' in (tmp_path / "journal.jsonl").read_text()


@pytest.mark.parametrize("method", sorted(set(METHODS) - set(TAKE_SEVERAL)))
def test_a_method_of_one_objective_says_so(method):
    with pytest.raises(ProblemError, match="takes one objective"):
        minimize(problem(), method=method)


def test_what_needs_one_objective_is_refused():
    with pytest.raises(ProblemError, match="target takes one objective"):
        minimize(problem(), target=1.0)
    with pytest.raises(ProblemError, match="take one objective"):
        scale_factors(problem())


def test_adding_an_objective_keeps_the_analyses_and_raises_the_format(tmp_path):
    first = minimize(problem(minimize="mass"), budget=5, directory=tmp_path)
    before, seen = (tmp_path / "journal.jsonl").read_text(), []
    second = minimize(problem(), budget=7, directory=tmp_path, callback=seen.append)
    assert [a.x for a in second.analyses[:5]] == [a.x for a in first.analyses]
    assert (tmp_path / "journal.jsonl").read_text().startswith(before.replace('"format": 1', '"format": 3'))
    assert len(seen) == 2
    assert seen[-1].fun == second.fun == snapshot(tmp_path).result().fun
    assert {a.number for a in seen[-1].front} == set(second.front.index)


def test_a_history_imports_without_its_own_columns():
    study = Study(problem())
    study.import_analyses(minimize(problem(), method="space-filling", budget=4).history)
    assert [set(a.responses) for a in study.record.analyses] == [{"mass", "life"}] * 4


def test_a_journal_of_format_3_opens(tmp_path):
    shutil.copy(FIXTURE, tmp_path / "journal.jsonl")
    result = snapshot(tmp_path).result()
    assert list(result.front.index) == [1, 2, 4]
    assert result.fun == (0.5, 0.5)


def test_rates_of_exchange_are_those_of_a_plane():
    prices = np.array([2.0, 1e-3, 50.0])
    front = np.random.default_rng(0).dirichlet(np.ones(3), 30) / prices
    assert exchange_rates(front, 0) == pytest.approx(np.outer(prices, 1 / prices))
    assert exchange_rates(front[:4], 0) is None
    assert exchange_rates(np.array([[0, 9.0], [1, 4], [2, 1], [3, 0]]), 1)[0, 1] == pytest.approx(4)


def test_an_array_on_a_front_survives_a_warm_start_and_a_resume_and_stays_whole(tmp_path):
    problem = Problem(
        lambda x: {"f": x["t"][0], "g": -x["t"][0]}, {"t": Real(0, 1, size=2)}, minimize=["f", "g"]
    )
    first = minimize(problem, budget=2)
    for budget in (1, 2):
        result = minimize(problem, budget=budget, earlier=first.history, directory=tmp_path)
    data = result.to_dict()
    assert (result.nfev, len(data["front"])) == (2, 4)
    assert data["x"] in [design["x"] for design in data["front"]]
