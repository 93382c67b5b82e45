from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from optimizers import snapshot

STUDY = """\
minimize = "mass"
constraints = ["stress <= 250"]
[variables]
width = [10, 80]
height = [20, 200]
steel = { choice = ["S235", "304"] }
load = 6e7
"""


@pytest.fixture(autouse=True)
def study(cli):
    Path("s.toml").write_text(STUDY)


def filled(name="next.csv", digits=1):
    sheet = pd.read_excel(name, engine="openpyxl") if name.endswith("xlsx") else pd.read_csv(name)
    sheet = sheet.round({"width": digits, "height": digits})
    area = sheet.width * sheet.height
    price = np.where(sheet.steel == "S235", 1.0, 1.2)
    return sheet.assign(mass=(7.85e-3 * area * price).round(4), stress=(6e7 / area / sheet.height).round(3))


def tell(cli, sheet):
    sheet.to_csv("done.csv", index=False)
    return cli.json("tell", "s.toml", "done.csv")


def refusal(cli, sheet):
    before = journal()
    sheet.to_csv("done.csv", index=False)
    message = cli.refusal("tell", "s.toml", "done.csv")
    assert journal() == before
    return message


def journal():
    return Path("s.study/journal.jsonl").read_bytes()


def test_rounds_of_rounded_and_shuffled_sheets_reach_the_optimum(cli):
    for turn in range(7):
        cli("ask", "s.toml", "-n", 3, "-o", "next.csv")
        sheet = filled().sample(frac=1, random_state=turn)
        told = tell(cli, sheet.drop(columns="number") if turn % 2 else sheet)
        assert (len(told["recorded"]), told["pending"]) == (3, [])
    assert told["result"]["feasible"]
    assert told["result"]["fun"] == pytest.approx(7.85e-3 * 10 * np.sqrt(6e7 / 2500), rel=0.02)
    assert all(a.x["width"] == round(a.x["width"], 1) for a in snapshot("s.study").record.analyses)


def test_missing_rows_wait_and_a_late_result_replaces_its_failure(cli):
    cli("ask", "s.toml", "-n", 4, "-o", "next.csv")
    whole = filled()
    early = whole.iloc[[2, 0, 1]].copy()
    early.loc[1, ["mass", "stress"]] = np.nan
    told = tell(cli, early)
    assert (told["recorded"], told["failed"], told["pending"]) == ([3, 1, 2], [2], [4])
    assert [design["number"] for design in cli.json("ask", "s.toml", "-n", 2)["designs"]] == [4, 5]

    assert sorted(tell(cli, whole)["recorded"]) == [2, 4]
    status = cli.json("status", "s.toml")
    assert (status["nfev"], status["failures"], status["pending"]) == (4, [], 1)
    assert tell(cli, early)["recorded"] == []


@pytest.mark.parametrize("numbered", [True, False])
def test_telling_a_sheet_twice_changes_nothing(cli, numbered):
    cli("ask", "s.toml", "-n", 3, "-o", "next.xlsx")
    sheet = filled("next.xlsx", digits=15)
    sheet.loc[0, ["mass", "stress"]] = np.nan
    sheet.loc[3] = [5, 33.0, 77.0, "s235", 6e7, 20.0, 300.0, np.nan]  # a design of the user's own
    sheet = sheet if numbered else sheet.drop(columns="number")
    assert tell(cli, sheet)["recorded"] == [1, 2, 3, 4]
    cli("ask", "s.toml", "-n", 2)
    before = journal()
    sheet.to_csv("again.csv", index=False, sep=";", decimal=",", float_format="%.10g")
    for name in ("done.csv", "again.csv"):
        told = cli.json("tell", "s.toml", name)
        assert (told["recorded"], told["repeated"], told["pending"]) == ([], 4, [5, 6])
    assert journal() == before


def test_a_doubtful_sheet_is_refused_whole(cli):
    cli("ask", "s.toml", "-n", 3, "-o", "next.csv")
    sheet = filled()
    assert "holds no result" in refusal(cli, pd.read_csv("next.csv"))
    assert "sorted apart" in refusal(cli, sheet.assign(number=[2, 3, 1]))
    assert "line 3 has no value for 'width'" in refusal(cli, sheet.assign(width=[sheet.width[0], None, 20]))
    assert "no column 'stress'" in refusal(cli, sheet.drop(columns="stress"))
    assert "also the failure" in refusal(cli, sheet.assign(failure=[None, None, "cracked"]))
    assert "another row's design" in refusal(cli, pd.concat([sheet, sheet[:1].assign(mass=1.0)]))
    tell(cli, sheet[:2])
    assert "analysis 1, which has mass" in refusal(cli, sheet.assign(mass=sheet.mass * 10))


def test_the_advice_on_a_mistyped_value_works(cli):
    cli("ask", "s.toml", "-n", 2, "-o", "next.csv")
    tell(cli, filled().assign(mass=[1e-3, filled().mass[1]]))
    cli(*refusal(cli, filled()).rpartition("voropt ")[2].split())
    assert tell(cli, filled())["recorded"] == [1]
    assert snapshot("s.study").history().mass.tolist() == filled().mass.tolist()


def test_a_dropped_row_stays_out_until_it_is_brought_back(cli):
    cli("ask", "s.toml", "-n", 4, "-o", "next.csv")
    best = tell(cli, filled())["result"]["number"]
    assert cli.json("drop", "s.toml", best)["result"]["number"] != best
    assert tell(cli, filled())["recorded"] == []
    status = cli.json("status", "s.toml")
    assert (status["withdrawn"], status["nfev"], status["failures"]) == ([best], 4, [])
    assert "9 is not in the study" in cli.refusal("drop", "s.toml", best, 9, "--undo")
    assert cli.json("drop", "s.toml", best, "--undo")["result"]["number"] == best


def test_changed_values_are_recorded_as_used_and_remarked(cli):
    cli("ask", "s.toml", "-o", "next.csv")
    told = tell(cli, filled().assign(width=95.0, sag=0.5, operator="night shift"))
    assert "far from design 1" in told["warnings"][0]
    assert "width = 95" in told["warnings"][1]
    assert (told["pending"], told["result"]) == ([], None)
    assert cli("ask", "s.toml").stdout.startswith("number,width,height,steel,load,mass,stress,sag,failure\n")


def test_ask_never_overwrites_results_that_were_not_told(cli):
    cli("ask", "s.toml", "-n", 2, "-o", "next.csv")
    first = Path("next.csv").read_text()
    assert "asked for before" in cli("ask", "s.toml", "-o", "next.csv").stderr
    assert Path("next.csv").read_text() == first
    filled().to_csv("next.csv", index=False)
    Path("other.csv").write_text("a,b\n1,2\n")
    for name in ("next.csv", "other.csv"):
        assert "has not recorded" in cli.refusal("ask", "s.toml", "-o", name)
    cli("tell", "s.toml", "next.csv")
    cli("ask", "s.toml", "-o", "next.csv")
    assert pd.read_csv("next.csv").number.tolist() == [3]


def test_a_warm_start_is_free_and_the_budget_ends_the_study(cli):
    Path("old.csv").write_text(
        "width,height,steel,mass,stress\n20,150,S235,23.55,133.3\n40,60,304,22.6,416.7\n"
    )
    Path("s.toml").write_text(f'warm_start = "old.csv"\nbudget = 2\n{STUDY}')
    assert "2 earlier analyses" in cli("check", "s.toml").stdout
    assert "voropt ask" in cli.refusal("run", "s.toml")
    assert "is being read" in cli.refusal("ask", "s.toml", "-o", "old.csv")
    assert "Only 2" in cli("ask", "s.toml", "-n", 5, "-o", "next.csv").stderr
    assert tell(cli, filled())["recorded"] == [3, 4]
    last = cli.json("ask", "s.toml")
    assert (last["designs"], last["message"]) == ([], "The budget of 2 analyses is used.")


@pytest.mark.parametrize("words", ["WAHR FALSCH", "VRAI FAUX", "PRAWDA FAŁSZ", "ИСТИНА ЛОЖЬ", "DOĞRU YANLIŞ"])
def test_true_and_false_are_read_in_a_spreadsheet_s_language(cli, words):
    Path("s.toml").write_text('minimize = "y"\n[variables]\non = { choice = [true, false] }')
    tell(cli, pd.DataFrame({"on": words.split(), "y": [1.5, 2.5]}))
    assert [analysis.x["on"] for analysis in snapshot("s.study").record.analyses] == [True, False]


def test_a_blank_cell_is_not_the_choice_called_none(cli):
    Path("s.toml").write_text('minimize = "y"\n[variables]\ncoat = { choice = ["None", "zinc", "304"] }')
    Path("done.csv").write_text("coat,y\nzinc,1\n,2\n")
    assert "line 3 has no value for 'coat'" in cli.refusal("tell", "s.toml", "done.csv")
    tell(cli, pd.DataFrame({"coat": ["304", "None"], "y": [1.5, 2.5]}))
    assert [analysis.x["coat"] for analysis in snapshot("s.study").record.analyses] == ["304", "None"]


def test_a_model_takes_true_and_false_in_another_language_too(cli):
    Path("t.csv").write_text("a,on,y\n" + "".join(f"{a},{a % 2 == 1},{a + 7 * (a % 2)}\n" for a in range(8)))
    cli("fit", "t.csv", "--outputs", "y", "--model", "polynomial", "-o", "m.json")
    Path("new.csv").write_text("a;on\n3;WAHR\n3;FALSCH\n")
    assert [row["y"] for row in cli.json("predict", "m.json", "new.csv")["rows"]] == pytest.approx(
        [10, 3], abs=0.01
    )
