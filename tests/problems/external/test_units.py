import json

import pytest
from typer.testing import CliRunner

from optimizers import minimize
from problems import AnalysisError, Choice, Problem, ProblemError, Program
from problems.external.readers import make_reader
from problems.external.units import conversion, units_differ
from voropt.cli.app import app

SOLVER = """#!/bin/sh
if [ "$1" -lt 1000 ]; then echo "bandwidth = $1 kHz"; else echo "bandwidth = $(($1 / 1000)) MHz"; fi
"""


@pytest.fixture
def solver(tmp_path):
    (tmp_path / "solver").write_text(SOLVER)
    (tmp_path / "solver").chmod(0o755)
    return tmp_path


@pytest.mark.parametrize(
    ("printed", "wanted", "factor"),
    [("MHz", "kHz", 1e3), ("mm^2", "m2", 1e-6), ("min", "ms", 6e4), ("kN/m", "N/m", 1e3), ("k", "meg", 1e-3)],
)
def test_conversions(printed, wanted, factor):
    assert conversion(printed, wanted) == pytest.approx(factor)


def test_what_counts_as_a_change():
    changes = [("kHz", "MHz"), ("psi", "MPa"), ("", "k"), ("kcal", "cal"), ("seconds", "minutes"), ("s", "")]
    assert all(units_differ(*pair) for pair in changes)
    assert not any(
        units_differ(*pair) for pair in [("converged", "stalled"), ("", "OK"), ("T", "C"), ("s", "sec")]
    )
    assert conversion("psi", "Pa") is None and conversion("°C", "K") is None and conversion("", "kHz") is None


@pytest.mark.parametrize(
    ("text", "reader"),
    [
        ("y = 2 MHz", {}),
        ("y = 2 (MHz)", {}),
        ('{"y": {"value": 2, "unit": "MHz"}}', {"json": "y.value"}),
        ('{"y": "2 MHz"}', {"json": "y"}),
        ("f is 2MHz.", {"regex": r"is (\d)"}),
        ("f [MHz]: 2", {"regex": r"f \S+ (\S+)"}),
        ("n,f [MHz]\n1,2", {"column": "f"}),
        ("n  f\n-  MHz\n1  2", {"column": "f"}),
        ("1  2 MHz", {"column": 2}),
    ],
)
def test_every_reader_of_text_sees_the_unit(read, tmp_path, text, reader):
    assert read(text, unit="kHz", **reader) == 2000
    assert make_reader({"file": "out", **reader}).reading(tmp_path, "y").unit == "MHz"
    with pytest.raises(AnalysisError, match="'MHz', which cannot be converted to 's'"):
        read(text, unit="s", **reader)


def test_units_that_differ_within_one_file(read):
    keys = {"regex": r"f (\S+)", "take": "max"}
    with pytest.raises(AnalysisError, match="line 2: it is in 'MHz', but line 1 is in 'kHz'"):
        read("f 900 kHz\nf 2 MHz", **keys)
    assert read("f 900 kHz\nf 2 MHz", unit="kHz", **keys) == 2000
    assert read("f 900 N\nf 2 mm", unit="", **keys) == 900


def test_a_gradient_is_converted_with_its_value(read):
    text = '{"y": {"value": 2, "unit": "m", "gradient": {"w": 3}}}'
    assert read(text, unit="mm") == {"value": 2000, "gradient": {"w": 3000}}


def test_a_change_stops_parallel_workers(solver):
    problem = Problem(
        Program("./solver {{x}}", base=solver), {"x": Choice([900, 2000])}, maximize="bandwidth"
    )
    with pytest.raises(ProblemError, match="unit of 'bandwidth' changed"):
        minimize(problem, method="space-filling", budget=2, workers=2)


def test_a_change_stops_a_resumed_run_and_the_advice_mends_it(solver):
    study = solver / "study.toml"
    study.write_text(
        'maximize = "bandwidth"\n[variables]\nx = { choice = [900, 2000] }\n[start]\nx = 900\n'
        '[analysis]\ncommand = "./solver {{x}}"\n'
    )

    def run(*options):
        return CliRunner().invoke(app, ["run", str(study), "--json", "--budget", *options])

    assert run("1").exit_code == 0
    stopped = run("2")
    assert stopped.exit_code == 2 and "unit = 'kHz'" in stopped.output
    study.write_text(study.read_text() + "[responses]\nbandwidth = { unit = 'kHz' }\n")
    result = json.loads(run("2", "--on-change", "keep").stdout)
    assert (result["fun"], result["nfev"]) == (2000, 2)

    checked = CliRunner().invoke(app, ["check", str(study), "--at", "x=2000"]).stdout
    assert "2000  kHz   from stdout.txt, line 1" in checked and "line 1:  bandwidth = 2 MHz" in checked
