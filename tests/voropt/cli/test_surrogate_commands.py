"""`compare`, `fit` and `predict`, as a user types them."""

import io
import json
import shlex
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from optimizers import Study
from problems import Choice, Problem
from surrogate import RBFRegressor, save_model
from surrogate.core.catalogue import MODEL_NAMES
from voropt.cli.app import app

QUICK = "--models polynomial"


def voropt(line, status=0, **options):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False, **options)
    assert result.exit_code == status, result.output
    return result


def predicted(line, **options):
    return pd.read_csv(io.StringIO(voropt(f"predict {line}", **options).stdout), dtype={"id": str})


def mass(width, height, alloy):
    return 2 * width + height + 10 * (alloy == "steel")


def write_beams():
    width, height = np.random.default_rng(0).uniform(1, 9, (2, 24)).round(2)
    frame = pd.DataFrame({"Run": range(24), "width": width, "Höhe": height, "alloy": ["steel", "alu"] * 12})
    frame["mass"], frame["max stress"] = mass(width, height, frame["alloy"]), 100 / width
    frame.to_csv("beams.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    return frame


@pytest.fixture(autouse=True)
def beams(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_beams()


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("fitted")):
        write_beams()
        voropt("fit beams.csv --outputs mass --exclude 'max stress' --model polynomial -o m.json")
        return Path("m.json").read_bytes()


@pytest.fixture
def model(fitted):
    Path("m.json").write_bytes(fitted)


def test_the_suggested_command_saves_the_winner_on_the_same_inputs():
    shown = voropt(f"compare beams.csv --outputs MASS --exclude max_stress --seed 3 {QUICK}").stdout
    assert "Use polynomial" in shown
    summary = json.loads(voropt(shown.splitlines()[-1].strip().removeprefix("voropt") + " --json").stdout)
    assert list(summary["inputs"]) == ["width", "Höhe", "alloy"]
    assert summary["outputs"] == {"mass": "polynomial"}


def test_json_is_alone_on_standard_output_and_repeats():
    def ranking():
        data = json.loads(voropt(f"compare beams.csv --outputs 'mass,max stress' {QUICK} --json").stdout)
        return [
            (row["model"], row["rmse"]) for output in data["outputs"].values() for row in output["ranking"]
        ]

    assert ranking() == ranking()
    assert [name for name, _ in ranking()] == ["polynomial", "mean"] * 2


def test_by_default_every_family_is_ranked():
    data = json.loads(voropt("compare beams.csv --outputs last --inputs width --folds 2 --json").stdout)
    assert {row["model"] for row in data["outputs"]["max stress"]["ranking"]} == set(MODEL_NAMES) - {"auto"}


def test_a_result_taken_as_an_input_is_pointed_out():
    assert "'max stress' as input" in voropt(f"compare beams.csv --outputs mass {QUICK}").stderr


def test_labels_of_groups_are_not_inputs(beams):
    beams.assign(hull=np.arange(24) // 4).to_csv("hulls.csv", index=False)
    data = json.loads(voropt(f"compare hulls.csv --outputs 5-6 --groups hull {QUICK} --json").stdout)
    assert data["inputs"] == ["width", "Höhe", "alloy"]
    assert "Each of 6 groups stays in one fold." in data["notes"]


def test_many_outputs_get_a_line_each_and_markup_stays_text(beams):
    frame = beams[["width"]].assign(**{f"[red]s[/][{i}]": beams["width"] * i for i in range(1, 9)})
    frame.to_csv("many.csv", index=False)
    shown = voropt(f"compare many.csv --outputs '[red]s[/]' {QUICK}").stdout
    assert sum(line.startswith("[red]s[/][") for line in shown.splitlines()) == 8


@pytest.mark.parametrize(
    ("flag", "file"), [("--report", "beams-comparison.html"), ("--report r.html", "r.html")]
)
def test_report(flag, file):
    voropt(f"compare beams.csv {flag} --outputs 'max stress' --inputs width {QUICK}")
    assert "max stress" in Path(file).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_any_winner_can_be_saved_and_used(beams, name):
    voropt(f"fit beams.csv --outputs mass --inputs 2-4 --model {name} -o m.json")
    expected = beams["mass"].mean() if name == "mean" else beams["mass"]
    np.testing.assert_allclose(predicted("m.json beams.csv")["mass"], expected, rtol=0.1)


def test_predict_matches_names_keeps_rows_and_flags_extrapolation(model):
    Path("new.csv").write_text(
        "id,ALLOY,höhe [mm],Width,note\n007,Steel,5,5,=1+1\n008,alu,5,20,\n009,alu,,5,\n", encoding="utf-8"
    )
    frame = predicted("m.json new.csv")
    np.testing.assert_allclose(frame["mass"], [25, 45, np.nan])
    assert frame["extrapolated"].tolist()[:2] == [False, True]
    assert frame["id"].tolist() == ["007", "008", "009"]
    assert frame["note"][0] == "'=1+1"
    warnings = voropt("predict m.json new.csv -o out.xlsx").stderr
    assert "width is outside" in warnings and "missing input: line 4" in warnings
    assert json.loads(voropt("predict m.json out.xlsx --json").stdout)["rows"][0]["mass"] == pytest.approx(25)


def test_known_values_are_kept_beside_the_predictions(model, beams):
    frame = predicted("m.json -", input=Path("beams.csv").read_bytes())
    np.testing.assert_allclose(frame["mass_actual"], beams["mass"])
    assert not frame["extrapolated"].any()


def test_an_input_that_the_model_ignores_is_pointed_out(beams):
    beams.assign(inches=beams["width"] / 25.4).to_csv("twice.csv", index=False)
    voropt("fit twice.csv --outputs mass --inputs width,inches --model linear -o m.json")
    assert "ignores 'inches'" in voropt("predict m.json twice.csv").stderr


def test_tables_and_models_with_no_names(beams):
    np.savetxt("bare.dat", beams[["max stress", "width"]])
    np.savetxt("new.dat", [4.0])
    voropt("fit bare.dat --outputs 1 --model kriging -o m.json")
    frame = predicted("m.json new.dat --std")
    assert frame["column1"][0] == pytest.approx(25, rel=0.01)
    assert 0 <= frame["column1_std"][0] < 1
    save_model(RBFRegressor().fit(beams[["width"]].to_numpy(), beams["max stress"].to_numpy()), "python.json")
    assert predicted("python.json new.dat")["y"][0] == pytest.approx(25, rel=0.01)


def test_a_study_and_its_export_give_the_same_comparison(beams):
    variables = {"width": (1, 9), "height": (1, 9), "alloy": Choice(["steel", "alu"])}
    with Study(Problem(None, variables=variables, minimize="mass"), directory="b.study") as study:
        study.fail({"width": 1, "height": 1, "alloy": "alu"}, "-1: the mesh,\nit failed")
        for width, height, alloy in beams[["width", "Höhe", "alloy"]].to_numpy():
            responses = {"mass": mass(width, height, alloy), "stress": [1 / width, height / width]}
            study.tell({"width": width, "height": height, "alloy": alloy}, responses)
    direct = json.loads(voropt(f"compare b.study {QUICK} --json").stdout)
    assert (direct["rows"], direct["inputs"]) == (24, list(variables))
    assert list(direct["outputs"]) == ["mass", "stress[0]", "stress[1]"]
    Path("export.csv").write_text(voropt("export b.study").stdout, encoding="utf-8")
    exported = json.loads(voropt(f"compare export.csv --outputs mass,stress {QUICK} --json").stdout)
    assert (exported["rows"], exported["inputs"]) == (24, list(variables))
    assert exported["outputs"]["stress[1]"]["verdict"] == direct["outputs"]["stress[1]"]["verdict"]
    voropt("fit b.study --outputs stress --model rbf -o m.json")
    assert {"stress[0]", "stress[1]"} <= set(predicted("m.json export.csv"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare beams.csv", "--outputs. Its columns are Run, width"),
        ("compare absent.csv --outputs y", "absent.csv: No such file"),
        ("compare beams.csv --outputs mas", "Did you mean 'mass'"),
        ("compare beams.csv --outputs max stress", "quotes around a name"),
        ("compare beams.csv --outputs alloy", "line 2 has 'steel'"),
        ("compare beams.csv --outputs mass --inputs mass", "both an input and an output"),
        ("compare beams.csv --outputs mass --models gp", "Choose from mean"),
        ("compare beams.csv --outputs mass --report beams.csv", "would be overwritten"),
        ("compare typo.csv --outputs y", "--exclude 'x'"),
        ("fit beams.csv --outputs mass -o typo.csv", "is not a saved model"),
        ("fit beams.csv --outputs mass -o absent/m.json", "does not exist"),
        ("predict beams.csv m.json", "The model comes first"),
        ("predict m.json typo.csv", "lacks 'width', 'Höhe', 'alloy'"),
        ("predict m.json iron.csv", "Line 2, column 'alloy'"),
        ("predict m.json bare.csv", "--header 0"),
        ("predict m.json beams.csv --std", "no standard errors"),
        ("predict m.json beams.csv -o beams.csv", "would be overwritten"),
    ],
)
def test_mistakes_say_what_to_do_and_lose_nothing(model, line, message):
    Path("typo.csv").write_text("x,y\n1,2\n2O,3\n3,4\n")
    Path("iron.csv").write_text("width,Höhe,alloy\n1,2,iron\n", encoding="utf-8")
    Path("bare.csv").write_text("1,2,steel\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = voropt(line, status=2)
    assert message in result.stderr
    assert result.stdout == ""
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
