"""`voropt whatif`, for each kind of study, and while a run goes on."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from optimizers import Study, minimize
from problems import Problem, Real
from surrogate import load_model, save_model
from tests.surrogate.export.cases import awkward
from tests.voropt.whatif.studies import bracket, problem, tell_more
from voropt.whatif import page, writing

SQUARE = {"a": (0, 2), "b": (0, 2)}


def bowl(x):
    return {"f": (x["a"] - 1) ** 2 + x["b"], "g": x["a"] + x["b"]}


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"minimize": "f", "noisy": True}, "includes the noise"),
        ({"constraints": "g >= 3.5"}, "1. g >= 3.5"),
        ({"maximize": "f", "constraints": "g == 1"}, "maximise"),
        ({"minimize": "a + b", "constraints": "a * b >= 1"}, "exact"),
    ],
)
def test_noise_and_no_objective_and_an_equality_and_formulas_alone(cli, browser, settings, said):
    with Study(Problem(None, SQUARE, **settings), directory="bowl.study", budget=20) as study:
        for x in ({"a": 0.2 * k, "b": 0.7 * k % 2} for k in range(10)):
            study.tell(x, bowl(x))
    assert Path(cli.json("whatif", "bowl.study")["page"]) == Path("bowl-whatif.html").resolve()
    browser.open("bowl-whatif.html")
    browser.press("#slider0", "PageUp")
    browser.settle()
    assert said in browser.text("#results") and "undefined" not in browser.text("main")


def test_an_exploration_shows_every_response(cli, browser):
    minimize(Problem(bowl, SQUARE), method="explore", budget=7, directory="box.study")
    cli("whatif", "box.study", "-o", "box.html")
    browser.open("box.html")
    assert browser("measures.map((one) => one.label)") == ["f", "g"]


def test_a_models_page_says_where_its_table_showed_nothing(cli, browser):
    a, b = np.repeat([0.0, 1, 4], 8), np.random.default_rng(0).random(24)
    pd.DataFrame({"a": a, "b": b, "y": np.sin(a) + b}).to_csv("runs.csv", index=False)
    cli("fit", "runs.csv", "--outputs", "y", "--model", "kriging", "-o", "model.json")
    model = load_model("model.json")
    save_model(model, "model.json", model.metadata_ | {"kinds": {}})  # or `a` would keep to its three values
    cli("whatif", "model.json")
    browser.open("model-whatif.html")
    browser.type("#value0", "2.5")
    assert "Here the design lies between the levels of a." in browser.text("#standing.outside")
    browser.type("#value0", "1")
    assert browser.text("#doubts") == ""


def test_what_has_no_page_gets_a_reason_and_a_remedy(cli, monkeypatch):
    tell_more(problem(), "few.study", 3)
    assert "needs at least 6 successful analyses" in cli.refusal("whatif", "few.study")
    Study(Problem(None, {"a": Real(0, 2, scatter=0.1)}, minimize="expected(f)"), directory="s.study").close()
    for options in ([], ["--watch"]):
        assert "cannot follow statistics" in cli.refusal("whatif", "s.study", *options)
    save_model(awkward(), "beam.json")
    assert "Give -o a name such as runs.html" in cli.refusal("whatif", "beam.json", "-o", "runs.csv")
    assert "does not exist" in cli.refusal("whatif", "gone.toml")
    assert "gone.json" in cli.refusal("whatif", "gone.json", "--watch")
    monkeypatch.setattr(page, "MOST_NUMBERS", 5)
    assert "too large for a page" in cli.refusal("whatif", "beam.json")
    assert not list(Path().glob("*.html*"))


def test_a_watched_page_follows_the_run_and_keeps_the_settings(browser, tmp_path):
    folder, target = tell_more(problem(), tmp_path / "a.study", 3), tmp_path / "a #1.html"
    versions = writing.watch(folder, target)
    assert "no model yet" in next(versions)
    browser.open(target)
    tell_more(problem(), folder, 9, seed=1)
    with Study(problem(), directory=folder, budget=100) as running:
        assert next(versions) == "12 analyses"
        browser.until("analyses.length === 12 && !!plotted")
        browser.type("#value0", "3.25")
        browser.click("#keep")
        browser.type("#filter2", "<4")
        running.tell(x := running.result().x | {"t": 3.0}, bracket(x))
    assert list(versions) == ["13 analyses"]
    browser.until("analyses.length === 13 && !data.stamp && !!plotted")
    found = browser("[current.x[0], kept.length, byId('filter2').value, document.activeElement.id]")
    assert found == [3.25, 1, "<4", "filter2"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a #1.html", "a.study"]


def test_ctrl_c_leaves_a_page_that_can_be_mailed(cli, monkeypatch):
    def interrupt(seconds):
        assert "file:" in Path("beam-whatif.html").read_text(encoding="utf-8")[:400]
        raise KeyboardInterrupt

    save_model(awkward(), "beam.json")
    monkeypatch.setattr(writing.time, "sleep", interrupt)
    assert "Wrote beam-whatif.html" in cli("whatif", "beam.json", "--watch").stdout
    assert "file:" not in Path("beam-whatif.html").read_text(encoding="utf-8")[:400]
    assert not Path("beam-whatif.html.js").exists()
