import numpy as np
import pandas as pd
import pytest

from optimizers import Study, minimize
from problems import Choice, Integer, Problem, ProblemError
from tests.optimizers.simple import Wander, counted, listed, make

TABLE = pd.DataFrame({"b": [0, 1, 2], "a": [1, 2, 9], "mass": [0.0, np.nan, -1.0], "stress": [9, 7, 0]})
DESIGNS = TABLE[["a", "b"]]


@pytest.mark.parametrize(
    "earlier",
    [
        TABLE.assign(note="text"),
        TABLE.convert_dtypes(),
        TABLE.to_dict("list"),
        TABLE.to_dict("records"),
        (DESIGNS, TABLE[["stress", "mass"]]),
        (DESIGNS.to_numpy(), TABLE[["mass", "stress"]].to_numpy()),
        (DESIGNS.to_numpy().tolist(), {"mass": TABLE.mass, "stress": TABLE.stress}),
    ],
)
def test_imported_rows_cost_nothing_are_never_repeated_and_come_in_once(earlier, tmp_path):
    analysis, method = counted(), listed([1, 0], [2, 1], [3, 3], [4, 4], [0, 4])
    for _ in range(2):
        result = minimize(make(analysis), method=method, budget=2, earlier=earlier, directory=tmp_path)
    assert analysis.calls == [{"a": 3, "b": 3}, {"a": 4, "b": 4}]
    assert (result.x, result.nfev) == ({"a": 1, "b": 0}, 2)
    assert list(result.history["imported"]) == [True, True, True, False, False]
    assert list(result.history["failure"].notna()) == [False, True, False, False, False]


@pytest.mark.parametrize("values", [np.array([3.0, 1.0]), pd.Series([3.0, 1.0]), [[3], [1]]])
def test_one_response_may_be_a_plain_vector(values):
    study = Study(Problem(None, {"a": (0, 1)}), method=Wander)
    assert study.import_analyses([0.25, 0.5], values) == 2
    assert (study.result().x, study.result().fun) == ({"a": 0.5}, 1)


@pytest.mark.parametrize("as_table", [True, False])
def test_a_result_or_its_history_imports_as_it_was(as_table):
    def analysis(x):
        return {"mass": 1 / x["k"], "rule": np.arange(12.0) * x["k"]}

    problem = make(analysis, {"k": Integer(0, 5), "m": Choice(["x", "y"])}, constraints="rule <= 40")
    first = minimize(problem, method=listed([0, "x"], [3, "y"], [5, "x"]))
    second = minimize(problem, method=listed(), earlier=first.history if as_table else first)
    told, original = second.to_dict(), first.to_dict()
    assert told["findings"].pop()["kind"] == "best-imported" and second.message.startswith(first.message)
    assert told | {"nfev": 3, "cost": 3, "message": first.message} == original
    assert second.analyses[0].failure.startswith("ZeroDivisionError")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([TABLE.rename(columns={"mass": "Mass"})], "no column 'mass'. Did you mean 'Mass'"),
        ([TABLE.assign(a=[1, np.nan, 2])], "Row 2 .* variable 'a'"),
        ([TABLE.assign(mass=[1, 2, "3,5"])], "Row 3 .* text '3,5'"),
        ([pd.concat([TABLE, TABLE.a], axis=1)], "same name"),
        ([TABLE.assign(stress=[[1, 2], [1], [1]])], "Row 3 .* 1 entries, but had 2"),
        ([np.ones((3, 3)), np.ones((3, 2))], "designs have shape .* a, b"),
        ([np.ones((3, 2)), np.ones(3)], "responses have shape .* mass, stress"),
        ([np.ones((3, 2)), np.ones((4, 2))], "differ in length"),
        ([{"a": 1, "b": 1, "mass": 1, "stress": 1}], "must be a list"),
    ],
)
def test_a_bad_table_is_refused_whole(arguments, message):
    study = Study(make(), method=Wander)
    with pytest.raises(ProblemError, match=message):
        study.import_analyses(*arguments)
    assert not study.record.analyses


def test_rows_with_a_name_that_is_no_longer_offered_are_left_out():
    study = Study(Problem(None, {"m": Choice(["x", "y"])}), method=Wander)
    with pytest.warns(UserWarning, match="1 earlier analyses are left out"):
        assert study.import_analyses({"m": ["x", "z", "x"], "objective": [1, 2, 3]}) == 1
