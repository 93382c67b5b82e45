import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from optimizers import Study, snapshot
from tests.voropt.conftest import Commands

STUDY = """\
minimize = "mass"
constraints = ["max(stress) <= 2"]
budget = 16
[variables]
width = [1, 3]
height = [1, 3]
steel = { choice = ["cheap", "strong"] }
[analysis]
model = ["mass.json", "stress.json"]
"""
PLAIN = 'maximize = "y"\nbudget = 10\n[variables]\na = [0, {}]\nb = [0, 1]\n[analysis]\nmodel = "y.json"\n'


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """A folder with a table and its two models, which are fitted once for all the tests."""
    folder = tmp_path_factory.mktemp("fitted")
    rng = np.random.default_rng(0)
    width, height = np.c_[[1, 1], [3, 3], rng.uniform(1, 3, (2, 38))]
    strong = np.arange(40) % 2
    stress = 9 - width - 2 * height - strong
    columns = {"Width [mm]": width, "height": height, "steel": np.where(strong, "strong", "cheap")}
    columns |= {"mass (kg)": width + height, "stress[0]": stress, "stress[1]": stress / 2}
    pd.DataFrame(columns).to_csv(folder / "t.csv", index=False)
    for output in ("mass", "stress"):
        arguments = ["--inputs", "1-3", "--outputs", output, "--model", "polynomial", "-o", f"{output}.json"]
        with chdir(folder):
            Commands()("fit", "t.csv", *arguments)
    return folder


@pytest.fixture
def beam(cli, fitted):
    shutil.copytree(fitted, ".", dirs_exist_ok=True)
    Path("s.toml").write_text(STUDY)


def message_on(cli, a, b, y, upper=1):
    pd.DataFrame({"a": a, "b": b, "y": y}).to_csv("t.csv", index=False)
    cli("fit", "t.csv", "--outputs", "y", "--model", "kriging", "-o", "y.json")
    Path("s.toml").write_text(PLAIN.format(upper))
    shutil.rmtree("s.study", ignore_errors=True)
    return cli.json("run", "s.toml")["message"]


def test_the_optimum_is_found_and_marked_as_predicted_everywhere(cli, beam):
    run = cli("run", "s.toml")
    assert "PREDICTED" in run.stdout
    assert "best predicted mass" in run.stderr
    assert all(row["predicted"] for row in cli.json("export", "s.toml"))
    result = cli.json("status", "s.toml")["result"]
    assert result["predicted"]
    assert (result["fun"], result["x"]["steel"]) == (pytest.approx(3.5, rel=1e-3), "strong")
    assert "extrapolation" not in result["message"]
    assert "PREDICTED" in cli("status", "s.toml").stdout
    assert "PREDICTED" in repr(snapshot("s.study").result())
    assert cli.json("check", "s.toml")["predicted"]
    for command in ("export", "report", "check"):
        assert "predicted by mass.json, stress.json" in cli(command, "s.toml").stderr
    page = Path("s-report.html").read_text()
    assert "Every value on this page is predicted" in page
    assert "were analysed" not in page


def test_the_answer_warns_of_extrapolation_and_of_a_poor_model(cli):
    rng = np.random.default_rng(0)
    a, b = np.c_[[0, 0], [1, 1], rng.random((2, 28))]
    assert "Warning" not in message_on(cli, a, b, a + np.sin(b))
    assert "a = 2 is outside the samples' 0 to 1" in message_on(cli, a, b, a + np.sin(b), upper=2)
    tied = 0.9 * a + 0.1 * b
    assert "no such combination of a, b" in message_on(cli, a, tied, a - tied)
    assert "the model is poor" in message_on(cli, a, b, a + rng.normal(0, 0.3, 30))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("height = [1, 3]", "", "over the model's range: height = [1, 3]"),
        ('"strong"]', '"gold"]', "only as one of these labels"),
        ("width = [1, 3]", 'width = { choice = ["thin"] }', "as a number"),
        ('"mass"\n', '"mas"\n', "Did you mean 'mass'?"),
        ('"mass.json"', '"t.csv"', "not a saved model"),
        ('"stress.json"', '"mass.json"', "another model's output"),
        ("budget = 16", 'warm_start = "w.csv"', "not mixed"),
        ("[analysis]", '[analysis]\ncommand = "solver"', "not both"),
    ],
)
def test_a_study_that_does_not_suit_its_models_is_refused(cli, beam, old, new, said):
    Path("w.csv").write_text("width,height,steel,mass,stress\n1,1,cheap,2,6\n")
    Path("s.toml").write_text(STUDY.replace(old, new))
    assert said in cli.refusal("run", "s.toml")


def test_predictions_and_analyses_never_share_a_folder(cli, beam):
    cli("run", "s.toml", "--budget", 5, "--method", "space-filling")
    assert "saved model" in cli.refusal("ask", "s.toml")
    assert Path("s.study/journal.jsonl").read_text().startswith('{"journal": "voropt", "format": 2}')
    predicted = snapshot("s.study")
    with pytest.raises(ValueError, match="predictions, not analyses"):
        Study(predicted.problem).import_analyses(predicted.result())
    by_hand = STUDY.partition("[analysis]")[0]
    Path("s.toml").write_text(by_hand)
    assert "holds a model's predictions" in cli.refusal("ask", "s.toml", "--on-change", "keep")

    Path("real.toml").write_text(by_hand)
    Path("done.csv").write_text("width,height,steel,mass,stress\n1,1,cheap,2,6\n")
    cli("tell", "real.toml", "done.csv")
    Path("real.toml").write_text(STUDY)
    assert "holds real analyses" in cli.refusal("run", "real.toml", "--on-change", "discard")
