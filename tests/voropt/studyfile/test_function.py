import pickle

import pytest

from problems import AnalysisError, ProblemError
from voropt.studyfile.function import Function
from voropt.studyfile.schema import FunctionSettings

MODEL = """
import ctypes, os, sys, time
from array import array
import problems

def beam(x):
    print("meshing")
    if x["do"] == "crash":
        ctypes.string_at(0)
    if x["do"] == "raise":
        return 1 / 0
    if x["do"] == "exit":
        sys.exit("no licence")
    if x["do"] == "hang":
        time.sleep(300)
    data = open("data").read()
    return {"mass": problems.MASS, "pid": os.getpid(), "stress": array("d", [1, 2]), "data": data}
"""


@pytest.fixture
def load(tmp_path):
    def load(model=MODEL, function="model.py:beam", mass=3, **settings):
        for name, text in {"model.py": model, "problems.py": f"MASS = {mass}", "data": "7"}.items():
            (tmp_path / name).write_text(text)
        return Function(FunctionSettings.read({"function": function, **settings}), tmp_path)

    return load


def test_it_imports_its_siblings_and_its_prints_go_to_its_folder(load, tmp_path, capfd):
    function = load()
    first = function.run_in({"do": ""}, tmp_path / "1", 1)
    assert (first["mass"], first["stress"], first["data"]) == (3, [1, 2], "7")
    assert function({"do": ""})["pid"] == first["pid"]
    assert pickle.loads(pickle.dumps(function))({"do": ""})["pid"] != first["pid"]  # noqa: S301
    assert (tmp_path / "1/stdout.txt").read_text() == "meshing\n"
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("do", "reason"),
    [
        ("crash", r"(?s)killed by SIGSEGV.*model.py.*line 9"),
        ("raise", r"(?s)^ZeroDivisionError: division by zero\n.*model.py.*return 1 / 0"),
        ("exit", "SystemExit: no licence"),
        ("hang", "Timed out"),
    ],
)
def test_trouble_fails_one_analysis_only(load, do, reason):
    function = load(timeout=2 if do == "hang" else 60)
    with pytest.raises(AnalysisError, match=reason):
        function({"do": do})
    assert function({"do": ""})["mass"] == 3


@pytest.mark.parametrize(
    ("model", "function", "message"),
    [
        (MODEL, "model.py", "as in"),
        (MODEL, "modell.py:beam", "Did you mean 'model.py'"),
        (MODEL, "model.py:bean", "Did you mean 'beam'"),
        ("def beam(:", "model.py:beam", "SyntaxError.*line 1"),
        ("import absent_module", "model:beam", "No module named 'absent_module'"),
        ("def beam(width, height): ...", "model.py:beam", "must take one argument"),
    ],
    ids=range(6),
)
def test_a_function_that_cannot_load_is_bad_input(load, model, function, message):
    with pytest.raises(ProblemError, match=message):
        load(model, function)


def test_the_fingerprint_covers_imported_siblings_and_listed_files(load):
    before, after = load(files="data").fingerprint, load(files="data", mass=4).fingerprint
    assert set(before) == {"function", "file model.py", "file problems.py", "file data"}
    assert [label for label in before if before[label] != after[label]] == ["file problems.py"]


FORMS = """
import collections, dataclasses
Pair = collections.namedtuple("Pair", "mass stress")
named = lambda x: Pair(2, [3, 4])
data = lambda x: dataclasses.make_dataclass("Data", Pair._fields)(2, [3, 4])

def series(x):
    import pandas
    return {"mass": 2, "stress": pandas.Series([3, 4])}
"""


@pytest.mark.parametrize("form", ["named", "data", "series"])
def test_it_may_return_what_a_function_in_python_may(load, form):
    assert load(FORMS, f"model.py:{form}")({}) == {"mass": 2, "stress": [3, 4]}
