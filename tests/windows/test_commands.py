"""The commands on Windows, with its code pages, its quoting and its open files."""

import csv
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from optimizers import snapshot

ROOT = Path(__file__).parents[2]
GREEK = """\
minimize = "σ"
budget = 3
[variables]
"δ" = [1, 2]
[units]
"σ" = "Ω"
"""


def voropt(*words):
    """As in a pipe, whose encoding is the code page."""
    done = subprocess.run(
        [sys.executable, "-m", "voropt", *words], stdin=subprocess.DEVNULL, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def hold_open(name, seconds):
    threading.Timer(seconds, os.close, [os.open(name, os.O_RDONLY)]).start()


def test_a_new_study_runs_by_its_hints_and_is_reported_and_fitted(cli):
    assert 'voropt run "my study\\study.toml"' in cli("init", "my study").stdout
    cli("check", "my study")
    assert cli.json("run", "my study", "--budget=8", "--workers=2")["feasible"]
    cli("report", "my study", "-o", "report.html")
    assert "data:image/svg+xml" in Path("report.html").read_text(encoding="utf-8")
    cli("export", "my study", "-o", "table.csv")
    for _ in range(2):  # the second replaces a file that is being read
        cli("fit", "my study", "--model", "polynomial", "-o", "model.json")
        hold_open("model.json", 0.5)
    assert len(cli("predict", "model.json", "table.csv").stdout.splitlines()) == 9


def test_the_readmes_example_runs(cli):
    shutil.copytree(ROOT / "examples/welded_beam", "beam", ignore=shutil.ignore_patterns("*.study"))
    assert b"cost" in voropt("run", "beam\\study.toml", "--budget=6")


def test_any_name_is_printed_in_a_code_page(cli):
    Path("model.py").write_text("def f(x):\n    print('σ')\n    return {'σ': x['δ']}\n", encoding="utf-8")
    Path("s.toml").write_text(GREEK + '[analysis]\nfunction = "model.py:f"', encoding="utf-8")
    assert rb"\u03c3" in voropt("run", "s.toml")
    table = voropt("export", "s.toml")
    assert "σ".encode() in table and b"\r" not in table and b"Usage" in voropt("run", "--help")


def test_a_sheet_goes_out_and_comes_back(cli):
    Path("s.toml").write_text(GREEK, encoding="utf-8")
    cli("ask", "s.toml", "-n", 2, "-o", "next.csv")
    with Path("next.csv").open(encoding="utf-8-sig", newline="") as file:
        heading, *rows = csv.reader(file)
    place = next(index for index, name in enumerate(heading) if name.startswith("σ"))
    with Path("next.csv").open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([heading, *([*row[:place], 5, *row[place + 1 :]] for row in rows)])
    cli("tell", "s.toml", "next.csv")
    assert [each.responses["σ"] for each in snapshot("s.study").record.analyses] == [5, 5]


@pytest.mark.parametrize("name", ["next.csv", "next.xlsx"])
def test_a_reader_is_waited_for_and_excel_gets_a_plain_message(cli, name):
    import _winapi

    Path("s.toml").write_text(GREEK, encoding="utf-8")
    cli("ask", "s.toml", "-o", name)
    hold_open(name, 1)
    cli("ask", "s.toml", "-o", name)
    before, others_may_read = Path(name).read_bytes(), 1
    access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
    excel = _winapi.CreateFile(name, access, others_may_read, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        assert "open in Excel" in cli.refusal("ask", "s.toml", "-o", name)
    finally:
        _winapi.CloseHandle(excel)
    assert Path(name).read_bytes() == before and not list(Path().glob("*.partial"))
