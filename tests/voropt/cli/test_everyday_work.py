"""The user's own designs, named formulas and second thoughts, with a real program."""

import shutil
import sys
from pathlib import Path

import pytest

SOLVER = """\
import pathlib, sys
width, height = map(float, sys.argv[1:3])
print("volume =", 1000 * width * height)
print("stress =", 6e7 / (width * height**2))
pathlib.Path("modal.out").write_text(f"mode 1 {3 * height}\\nmode 2 {9 * height}\\n")
with pathlib.Path(__file__).with_name("calls").open("a") as calls:
    print(*sys.argv[1:], file=calls)
"""
STUDY = f"""\
minimize = "volume"
constraints = ["stress <= 250"]
[variables]
width = {{ real = [10, 80], step = 0.5 }}
height = [20, 200]
[start]
width = 40
height = 100
[units]
width = "mm"
[analysis]
command = [['{sys.executable}', "solver.py", "{{{{width}}}}", "{{{{height}}}}"]]
"""


@pytest.fixture(autouse=True)
def folder(cli):
    Path("solver.py").write_text(SOLVER)
    Path("s.toml").write_text(STUDY)
    Path("mine.csv").write_text("Width [mm];height\n20,5;100\n30;100\n")


def calls():
    return Path("calls").read_text().splitlines() if Path("calls").exists() else []


def test_a_list_is_run_on_workers_and_shown(cli):
    shown = cli("run", "s.toml", "--designs", "mine.csv", "--workers", 2).stdout
    assert sorted(calls()) == ["20.5 100.0", "30.0 100.0"]
    assert "1 20.5 2.05e+06 292.68 BROKEN" in " ".join(shown.split())
    Path("s.toml").write_text('designs = "mine.csv"\n' + STUDY)
    assert cli.json("run", "s.toml")["nfev"] == len(calls()) == 2


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("width\n20\n90\n", "Line 3 of mine.csv has width = 90"),
        ("width\n20.2\n", "step=0.5"),
        ("width,heigth\n20,50\n", "Did you mean 'height'?"),
        ("width,height\n20,50\n30,\n", "line 3 has no value for 'height'"),
        ("width [m]\n20\n", "'mm'"),
    ],
)
def test_a_bad_list_is_refused_before_anything_runs(cli, table, said):
    Path("mine.csv").write_text(table)
    assert said in cli.refusal("run", "s.toml", "--designs", "mine.csv")
    assert not calls() and not Path("s.study").exists()


def test_a_plan_without_an_objective_is_handed_out_by_ask(cli):
    Path("s.toml").write_text('method = "factorial"\n[variables]\na = [0, 1]\nb = [2, 3]\ndesigns = 4\n')
    cli("ask", "s.toml", "-n", 9, "-o", "next.csv")
    assert len(Path("next.csv").read_text().splitlines()) == 5
    assert "--designs" in cli.refusal("run", "s.toml", "--designs", "mine.csv", "--method", "sweep")


def test_a_derived_value_is_named_on_screens_and_in_tables(cli):
    text = STUDY.replace('"volume"', '"mass"').replace("[units]", '[units]\nmass = "kg"')
    text = (
        text.replace("{{height}}", "{{depth}}")
        + '[derived]\nmass = "2.7e-6 * volume"\ndepth = "2 * height"\n'
    )
    Path("s.toml").write_text(text)
    assert "mass 21.6 kg = 2.7e-6 * volume" in " ".join(cli("check", "s.toml").stdout.split())
    assert "Best design: mass = 11.07 kg" in cli("run", "s.toml", "--designs", "mine.csv").stdout
    assert [row["depth"] for row in cli.json("export", "s.toml")] == [200, 200]
    Path("s.toml").write_text(text.replace("2 * height", "depth / 2"))
    assert "line 16: derived.depth: It is defined by itself" in cli.refusal("check", "s.toml")


def with_mode(mode=1, limit=0):
    text = STUDY.replace('"stress <= 250"', f'"stress <= 250", "f >= {limit}"') if limit else STUDY
    Path("s.toml").write_text(
        f"{text}[responses]\nf = {{ file = 'modal.out', regex = 'mode {mode} (\\S+)' }}\n"
    )


def run_mine(cli, *more, status=0):
    return cli("run", "s.toml", "--designs", "mine.csv", *more, status=status)


def column(cli, name):
    return [row[name] for row in cli.json("export", "s.toml")]


@pytest.mark.parametrize("answer", [["--reread"], ["--on-change", "keep"]])
def test_a_new_response_is_read_from_the_kept_folders(cli, answer):
    run_mine(cli)
    with_mode(limit=100)
    assert "--reread" in cli.refusal("run", "s.toml")
    run_mine(cli, *answer)
    assert column(cli, "f") == [300, 300] and len(calls()) == 2
    before = Path("s.study/journal.jsonl").read_text().count('"revision"')
    run_mine(cli, "--reread")
    assert Path("s.study/journal.jsonl").read_text().count('"revision"') == before == 2


@pytest.mark.filterwarnings("default::UserWarning")
def test_a_corrected_response_is_never_mixed_with_its_old_values(cli):
    Path("mine.csv").write_text("width\n30\n40\n50\n")
    with_mode()
    run_mine(cli)
    cli("drop", "s.toml", 3)
    shutil.rmtree("s.study/analyses/0001")
    Path("mine.csv").write_text("width\n40\n")
    with_mode(7)
    assert "nothing was changed" in cli.refusal("run", "s.toml", "--reread")
    with_mode(2)
    assert "1 of the analyses could not be read again" in run_mine(cli, "--reread").stderr
    assert column(cli, "f") == [None, 900, None]
    cli("drop", "s.toml", 3, "--undo")
    assert column(cli, "f") == [None, 900, 900] and len(calls()) == 3


def test_failures_of_a_reader_are_mended_but_not_those_of_the_solver(cli):
    Path("solver.py").write_text(SOLVER + "sys.exit(width < 25)\n")
    with_mode(7)
    run_mine(cli, status=1)
    with_mode(1)
    run_mine(cli)
    assert column(cli, "f") == [None, 300] and len(calls()) == 2


def test_reading_again_does_not_answer_for_a_changed_solver(cli):
    run_mine(cli)
    with_mode()
    Path("solver.py").write_text(SOLVER + "# another mesh\n")
    said = cli.refusal("run", "s.toml", "--reread")
    assert "solver.py changed" in said and "--reread" not in said
