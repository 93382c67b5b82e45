"""The FMU, through FMPy."""

import subprocess
import zipfile

import numpy as np
import pytest

from surrogate import export_model
from tests.surrogate.export.cases import AWKWARD_INPUTS, STRICT, assert_agrees, awkward, compiler

fmpy = pytest.importorskip("fmpy")
X = np.array([[2, 3, 2, 1, 7], [3, 2, 2, 2, 7], [9, 2, 2, 0, 7.0]])


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    compiler()
    export_model(awkward("voronoi"), path := tmp_path_factory.mktemp("unit") / "beam 1.fmu")
    return str(path)


def test_it_is_valid_and_describes_its_variables(unit):
    from fmpy.validation import validate_fmu

    assert validate_fmu(unit) == []
    variables = fmpy.read_model_description(unit).modelVariables
    assert [one.name for one in variables[:5]] == AWKWARD_INPUTS
    assert [one.name for one in variables[6:]] == ["outside", "outside_"]  # the model has an `outside` itself
    assert (variables[0].unit, variables[1].unit, variables[3].type) == ("mm", None, "Integer")
    assert "valid from 1.0" in variables[0].description and "0.125" in variables[5].description


@pytest.mark.parametrize("kind", ["CoSimulation", "ModelExchange"])
def test_the_outputs_follow_the_inputs_and_leaving_the_ranges_is_logged_once(unit, kind):
    types = [("time", float), *((name, int if name == "R1" else float) for name in AWKWARD_INPUTS)]
    signals = np.array([(k + end, *x) for k, x in enumerate(X) for end in (0, 1)], types)
    said = []
    result = fmpy.simulate_fmu(
        unit,
        fmi_type=kind,
        solver="Euler",
        input=signals,
        stop_time=3,
        step_size=0.25,
        output_interval=0.25,
        logger=lambda *given: said.append(given[-1]),
    )
    rows = np.array(result[np.isin(result["time"], (0.5, 1.5, 2.5))].tolist())
    assert_agrees(rows[:, 1:3], awkward("voronoi"), X)
    assert rows[:, 3].tolist() == [0, 0, 1]
    assert said == [b"An input is outside its valid range, so the model is guessing."]


def test_a_state_is_restored_and_a_bad_index_is_an_error(unit, tmp_path):
    instance = fmpy.instantiate_fmu(
        fmpy.extract(unit, str(tmp_path)), fmpy.read_model_description(unit), logger=lambda *_: None
    )
    before, state = instance.getReal([5, 6]), instance.getFMUstate()
    instance.setInteger([3], [3])
    with pytest.raises(Exception, match="fmi2GetReal failed"):
        instance.getReal([5])
    instance.setFMUstate(state)
    assert instance.getReal([5, 6]) == before
    instance.freeFMUstate(state)
    instance.freeInstance()


@pytest.mark.parametrize(("cc", "why"), [("", "no C compiler was found"), ("/bin/false", "false failed")])
def test_without_a_compiler_it_says_so_and_holds_a_source_that_compiles(cc, why, tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match=f"no binary, since .*{why}"):
        patch.setenv("PATH", str(tmp_path))
        patch.setenv("CC", cc)
        export_model(awkward(), tmp_path / "beam.fmu")
    with zipfile.ZipFile(tmp_path / "beam.fmu") as archive:
        assert archive.namelist() == ["modelDescription.xml", "sources/beam.c"]
        archive.extractall(tmp_path)
    flags = [*STRICT, "-Werror", "-DFMI2_FUNCTION_PREFIX=beam_", "-c"]
    subprocess.run([compiler(), *flags, "sources/beam.c"], cwd=tmp_path, check=True)
    assert b"beam_fmi2DoStep" in (tmp_path / "beam.o").read_bytes()
