"""No command destroys what a person typed, and what comes back means what went out."""

import json
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.comments import Comment

from optimizers import snapshot
from optimizers.record.folders import receipt_path
from optimizers.record.journal.file import JournalFile
from optimizers.record.outcome import Outcome
from optimizers.running.leftovers import write_receipt
from problems import Problem

STUDY = 'minimize = "mass"\nconstraints = ["stress <= 250"]\n[variables]\nwidth = [10, 80]\n'
HEAD = "width,mass,stress,failure\n"


@pytest.fixture(autouse=True)
def study(cli):
    Path("s.toml").write_text(STUDY)


def tell(cli, text, name="next.csv"):
    Path(name).write_text(text)
    return cli.json("tell", "s.toml", name)


def analyses():
    return snapshot("s.study").record.analyses


def follow(cli, advice):
    """Run the command with which the advice ends."""
    return cli(*shlex.split(advice.rpartition("voropt ")[2]))


EDITS = {
    "another tab": lambda book: book.create_sheet("raw").append([1234.5]),
    "comments": lambda book: setattr(book.active["B2"], "comment", Comment("new gauge", "lab")),
    "the column 'notes'": lambda book: [book.active.cell(*cell) for cell in [(1, 7, "notes"), (2, 7, "wet")]],
    "'tbd' on line 2": lambda book: book.active.cell(2, 3, "tbd"),
    "the design of": lambda book: book.active.cell(2, 2, 33.5),
    "Tell it first": lambda book: book.active.cell(2, 3, 7.5),
}


@pytest.mark.parametrize("named", EDITS)
def test_an_edited_workbook_is_kept_and_the_edit_is_named(cli, named):
    cli("ask", "s.toml", "-n", 2, "-o", "next.xlsx")
    EDITS[named](book := openpyxl.load_workbook("next.xlsx"))
    book.save("next.xlsx")
    before = Path("next.xlsx").read_bytes()
    assert named in cli.refusal("ask", "s.toml", "-n", 3, "-o", "next.xlsx")
    assert "would be lost" in cli.refusal("export", "s.toml", "-o", "next.xlsx")
    assert Path("next.xlsx").read_bytes() == before


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (f"# oven 2, new lot\n{HEAD}20,5,100,\n30,6,90,\n", "the text on line 1"),
        ("width,mass,stress,notes\n20,5,100,cloudy\n", "the column 'notes'"),
    ],
)
def test_what_telling_does_not_record_is_kept_and_another_name_is_advised(cli, text, named):
    Path("next.csv").write_text(text)
    advice = cli("tell", "s.toml", "next.csv").stderr
    refusal = cli.refusal("ask", "s.toml", "-o", "next.csv")
    assert named in refusal and "Tell it" not in refusal
    follow(cli, advice)
    assert Path("next.csv").read_text() == text and Path("next2.csv").exists()


def test_a_table_that_was_not_touched_is_written_again(cli):
    tell(cli, f"{HEAD}20,5,100,\n30,6,90,\n")
    cli("export", "s.toml", "-o", "all.csv")
    cli("drop", "s.toml", 1)
    cli("export", "s.toml", "-o", "all.csv")
    assert pd.read_csv("all.csv").mass.isna().tolist() == [True, False]


def test_a_workbook_that_is_open_is_not_replaced(cli):
    cli("ask", "s.toml", "-o", "next.xlsx")
    Path("~$next.xlsx").touch()
    assert "is open in Excel" in cli.refusal("ask", "s.toml", "-o", "next.xlsx")


def test_a_partial_result_is_kept_and_a_later_sheet_completes_it(cli):
    assert tell(cli, f"{HEAD}20,9,100,\n30,7.7,,\n")["failed"] == [2]
    cli("ask", "s.toml", "-o", "next.csv")
    assert snapshot("s.study").history().mass.tolist() == [9, 7.7]
    told = tell(cli, f"{HEAD}30,,120,\n", "late.csv")
    assert (told["failed"], told["result"]["nfev"]) == ([], 2)
    assert told["result"]["responses"] == {"mass": 7.7, "stress": 120}


def test_a_late_reason_and_a_late_column_are_recorded(cli):
    tell(cli, f"{HEAD}20,9,100,\n30,,,\n")
    assert tell(cli, "width,mass,stress,sag,failure\n20,9,100,0.5,\n30,,,,cracked\n")["recorded"] == [1, 2]
    assert [(a.responses.get("sag"), a.failure) for a in analyses()] == [(0.5, None), (None, "cracked")]


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "labels",
    [
        ["10mm", "12mm"],
        ["10%", "5 %"],
        ["1.1", "1.10", "007", "7", "1e3"],
        ["NA", "-", "a", "A", "1,5", "=x"],
    ],
)
def test_a_label_comes_back_as_it_went_out(cli, labels, ending):
    variables = f"[variables]\nkind = {{ choice = {json.dumps(labels)} }}\n"
    Path("s.toml").write_text(f'minimize = "y"\nmethod = "space-filling"\n{variables}')
    asked = cli.json("ask", "s.toml", "-n", len(labels), "-o", sheet := Path(f"next.{ending}"))["designs"]
    if ending == "csv":
        sheet.write_text(sheet.read_text().replace(",,\n", ",1.5,\n"))
    else:
        book = openpyxl.load_workbook(sheet)
        for row in range(len(labels)):
            book.active.cell(row + 2, 3, 1.5)
        book.save(sheet)
    cli("tell", "s.toml", sheet)
    cli("export", "s.toml", "-o", f"all.{ending}")
    Path("again.toml").write_text(f'minimize = "y"\nwarm_start = "all.{ending}"\n{variables}')
    cli("ask", "again.toml")
    for folder in ("s.study", "again.study"):
        assert [a.x for a in snapshot(folder).record.analyses] == [design["x"] for design in asked]


def test_a_label_that_a_spreadsheet_made_a_number_is_known_again(cli):
    Path("s.toml").write_text('minimize = "y"\n[variables]\nkind = { choice = ["007", "10%", "2.50"] }')
    tell(cli, "kind,y\n7,1\n0.1,2\n2.5,3\n")
    assert [a.x["kind"] for a in analyses()] == ["007", "10%", "2.50"]


def test_a_study_s_model_takes_its_labels(cli):
    Path("s.toml").write_text('minimize = "y"\n[variables]\na = [0, 9]\nbolt = { choice = ["8mm", "10mm"] }')
    tell(cli, "a,bolt,y\n" + "".join(f"{a},{8 + 2 * (a % 2)}mm,{a + 7 * (a % 2)}\n" for a in range(8)))
    cli("fit", "s.toml", "--model", "polynomial", "-o", "m.json")
    Path("new.csv").write_text("a,bolt\n3,10mm\n3,8mm\n")
    rows = cli.json("predict", "m.json", "new.csv")["rows"]
    assert {row["bolt"]: row["y"] for row in rows} == pytest.approx({"10mm": 10, "8mm": 3}, abs=0.01)


def test_labels_that_a_model_would_merge_are_named(cli):
    Path("s.toml").write_text('minimize = "y"\n[variables]\na = [0, 9]\nlot = { choice = ["1.1", "1.10"] }')
    tell(cli, "a,lot,y\n" + "".join(f"{a},1.1{'0' * (a % 2)},{a}\n" for a in range(8)))
    assert "cannot tell '1.1" in cli("fit", "s.toml", "--model", "polynomial", "-o", "m.json").stderr


def test_a_rounded_mixture_is_named_and_the_advised_tolerance_admits_it(cli):
    study = 'maximize = "gloss"\nconstraints = [{}]\n[variables]\nresin = [20, 70]\nfiller = [30, 80]\n'
    Path("s.toml").write_text(study.format('"resin + filler == 100"'))
    told = tell(cli, "resin,filler,gloss\n40,60,64\n33.3,66.6,95\n")
    assert told["result"]["fun"] == 64 and "line 3 breaks resin + filler == 100" in told["warnings"][0]
    assert "Analysis 2 is better" in cli.json("status", "s.toml")["result"]["message"]
    Path("s.toml").write_text(study.format(told["warnings"][0].rpartition(" as ")[2].rstrip(".")))
    assert cli.json("tell", "s.toml", "next.csv")["result"]["fun"] == 95


@pytest.mark.parametrize(("cell", "advice"), [("<0.01", "such as 0.01"), ("broke", "--missing 'broke'")])
def test_tell_advises_only_what_it_can_do(cli, cell, advice):
    Path("done.csv").write_text(f"{HEAD}20,5,100,\n30,6,{cell},\n40,7,80,\n")
    refusal = cli.refusal("tell", "s.toml", "done.csv")
    assert advice in refusal and "--categories" not in refusal
    assert cli.json("tell", "s.toml", "done.csv", "--missing", cell)["failed"] == [2]


@pytest.mark.filterwarnings("always:old.csv")
def test_gaps_in_a_warm_start_are_named(cli):
    Path("s.toml").write_text(f'warm_start = "old.csv"\n{STUDY}')
    for rows, said, status in [
        ("20,5,100,\n,6,90,\n", "old.csv, line 3 has no value for 'width'", 2),
        ("20,,,\n30,,,\n", "old.csv holds no result", 2),
        ("20,5,100,\n30,,,\n", "no result on line 3", 0),
    ]:
        Path("old.csv").write_text(HEAD + rows)
        assert said in " ".join(cli("ask", "s.toml", status=status).stderr.split())


def test_a_sheet_s_work_grows_with_its_rows_and_not_their_square(cli, monkeypatch):
    calls = []
    for owner, name in [(Problem, "encode"), (Problem, "flattened"), (JournalFile, "append")]:
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, real=real: calls.append(1) or real(*given))
    counts = []
    for rows in (30, 120):
        Path(study := f"s{rows}.toml").write_text(STUDY + "height = [1, 9]\n")
        calls.clear()
        cli("ask", study, "-n", rows, "-o", sheet := f"{rows}.csv")
        pd.read_csv(sheet).round(3).drop(columns="number").assign(mass=1, stress=2).to_csv(sheet, index=False)
        assert cli.json("tell", study, sheet)["pending"] == []
        assert cli.json("tell", study, sheet)["repeated"] == rows
        counts.append(len(calls))
    assert counts[1] < 5 * counts[0]


def test_ask_does_not_hand_out_what_a_killed_run_has_paid_for(cli):

    first = cli.json("ask", "s.toml", "-n", 2)["designs"][0]
    write_receipt(receipt_path(Path("s.study"), 1), 1, first["x"], Outcome({"mass": 1.0, "stress": 1.0}))
    assert [design["number"] for design in cli.json("ask", "s.toml")["designs"]] == [2]
