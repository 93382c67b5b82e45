import shutil

import pytest

from problems import AnalysisError, Choice, Integer, Problem, Real
from problems.external.program import Program

pytestmark = pytest.mark.skipif(shutil.which("sh") is None, reason="The drivers here are shell scripts.")

VARIABLES = {
    "load": Real(5, 5),
    "plate": Choice([1.5, 2]),
    "material": Choice(["mild steel", "oak"]),
    "ribs": Integer(1, 8),
    "width": Real(0, 1),
}
X = {"load": 5.0, "plate": 1.5, "material": "mild steel", "ribs": 4, "width": 0.25}

STANDARD = """\
                                          5 variables
                      2.500000000000000e-01 width
                                          4 ribs
                                 mild steel material
                      1.500000000000000e+00 plate
                      5.000000000000000e+00 load
                                          2 functions
                                          1 ASV_1:mass
                                          1 ASV_2:stress
                                          1 derivative_variables
                                          1 DVV_1:width
                                          1 analysis_components
                                       mesh AC_1:driver
                                         17 eval_id
                                          0 metadata
"""


@pytest.fixture
def drive(tmp_path):
    def drive(results, script="", command="driver", **dakota):
        (tmp_path / "driver").write_text(f"#!/bin/sh\nprintf '%s' '{results}' > \"$2\"\n{script}\n")
        (tmp_path / "driver").chmod(0o755)
        program = Program(
            command, base=tmp_path, dakota={"responses": ["mass", "stress"], "state": "load"} | dakota
        )
        return program.run_in(Problem(program, VARIABLES).snap(X), tmp_path / "run", 17)

    return drive


def test_standard_parameters(drive, tmp_path):
    drive("1 2", components="mesh")
    assert (tmp_path / "run/params.in").read_text() == STANDARD


def test_aprepro_parameters(drive, tmp_path):
    drive("1 2 [1] [2]", format="aprepro", gradients=True, file_tag=True)
    lines = (tmp_path / "run/params.in.17").read_text().splitlines()
    assert all(line.startswith(" " * 20 + "{ ") for line in lines)
    assert [lines[i][20:] for i in (0, 3, 7, -2)] == [
        "{ DAKOTA_VARS     =                      5 }",
        '{ material        =                      "mild steel" }',
        "{ ASV_1:mass      =                      3 }",
        "{ DAKOTA_EVAL_ID  =                     17 }",
    ]


@pytest.mark.parametrize(
    "results", ["12.5 mass\n-0.03 stress", "12.5 -3D-2", "12.5 f\n-.03 c1\n[ 1 ]", "-0.03 stress 12.5 mass"]
)
def test_results(drive, results):
    assert drive(results, script="exit 1") == {"mass": 12.5, "stress": -0.03}


def test_gradients_with_hessians_ignored(drive):
    assert drive("1 mass 2\n[ 50.0 ]\n[-1.2]\n[[ 1 ]]\n[[ 2 ]]", gradients=True) == {
        "mass": {"value": 1, "gradient": {"width": 50}},
        "stress": {"value": 2, "gradient": {"width": -1.2}},
    }


def test_file_names_in_the_command_and_the_environment(drive):
    script = 'echo $# $(head -1 "$DAKOTA_PARAMETERS_FILE") > "$DAKOTA_RESULTS_FILE"'
    assert drive("", script, "driver -o {RESULTS} x", verbatim=True) == {"mass": 3, "stress": 5}


@pytest.mark.parametrize(
    ("results", "settings", "reason"),
    [
        ("  FAILED to mesh", {}, "reported a failure"),
        ("1", {}, "1 values for the 2 responses"),
        ("1 *******", {}, "overflowed"),
        ("1 f 2 g", {"labeled": True}, "labels are f g"),
        ("1 2 [1 2] [3 4]", {"gradients": True}, "each of 1 numbers"),
        ("1 2", {"script": "exit 255"}, "status 255"),
        ("1 2", {"script": "rm $2"}, "did not write results.out"),
    ],
)
def test_failures(drive, results, settings, reason):
    with pytest.raises(AnalysisError, match=reason):
        drive(results, **settings)
