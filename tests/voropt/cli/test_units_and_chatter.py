import json
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from optimizers import snapshot
from optimizers.record.journal.lines import decode, encode
from optimizers.results.explored import estimates
from voropt.cli.app import app

SOLVER = """
import sys
a = float(sys.argv[1])
print("gain =", 1 + a, "\\nripple =", a * a, "\\nFree memory =", 9000 + 1e3 * a % 7, "MB")
print("lag is", 2 + a, "ms")
"""
STUDY = f"""\
budget = 6
method = "space-filling"
maximize = "gain"
[variables]
a = {{ real = [0, 1], scatter = 0.01 }}
[analysis]
command = [[{json.dumps(sys.executable)}, "-S", "solver.py", "{{{{a}}}}"]]
[responses]
lag = {{ regex = 'lag is (\\S+)', unit = "s" }}
[units]
a = "V"
gain = "dB"
ripple = "mV"
"""


def voropt(*arguments, status=0):
    result = CliRunner().invoke(app, list(arguments), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.toml").write_text(STUDY)
    Path("solver.py").write_text(SOLVER)


def test_screens_show_what_the_study_names_with_units_and_data_keep_the_rest():
    for command in ("check", "run", "status"):
        screen = voropt(command, "s.toml")
        rows = {line.split()[0]: line.split() for line in screen.splitlines() if line}
        assert (rows["a"][2], rows["ripple"][2], rows["lag"][2]) == ("V", "mV", "s")
        assert " dB" in screen and "memory" not in screen
    for arguments in (["sensitivity"], ["propagate", "--budget", "4"]):
        screen = voropt(*arguments, "s.toml")
        assert "ripple [mV]" in screen and " V" in screen and "memory" not in screen
    voropt("report", "s.study")
    page = Path("s-report.html").read_text(encoding="utf-8")
    assert "ripple [mV]" in page and "memory" not in page and "printed 1 other value" in page
    voropt("export", "s.study", "-o", "all.csv")
    assert ",Free memory," in Path("all.csv").read_text()
    assert "Free memory" in json.loads(voropt("status", "s.toml", "--json"))["result"]["responses"]


@pytest.mark.parametrize(
    ("options", "modelled"),
    [("", {"gain", "ripple", "lag"}), (', responses = "Free memory"', {"Free memory"})],
)
def test_exploring_models_chatter_only_if_it_is_asked_to(options, modelled):
    Path("s.toml").write_text(
        f"options = {{ initial = 5{options} }}\n" + STUDY.replace("space-filling", "explore")
    )
    screen = voropt("run", "s.toml")
    assert set(estimates(snapshot("s.study").record.analyses)[-1]["errors"]) == modelled
    assert ("\nFree memory " in screen) == bool(options)


def test_an_older_journal_hides_chatter_too():
    voropt("run", "s.toml", "--budget", "1")
    header, run, *rest = (journal := Path("s.study/journal.jsonl")).read_bytes().splitlines(keepends=True)
    event = decode(run)
    del event["problem"]["units"], event["problem"]["named_responses"]
    journal.write_bytes(b"".join([header, encode(event), *rest]))
    shown = repr(snapshot("s.study").result())
    assert "lag" in shown and "memory" not in shown


def test_a_label_that_contradicts_the_program_is_warned_of():
    Path("s.toml").write_text(STUDY + 'lag = "ms"\n')
    assert "lag is labelled ms, but the program gave it in s" in voropt("run", "s.toml", "--budget", "1")


def test_a_slip_or_a_stray_key_is_refused_with_its_line():
    Path("s.toml").write_text(STUDY.replace('gain = "dB"', 'gian = "dB"'))
    assert "line 12" in (said := voropt("run", "s.toml", status=2)) and "Did you mean 'gain'" in said
    Path("s.toml").write_text(STUDY + 'surrogate = "rbf"\n')
    assert "Move this line" in voropt("run", "s.toml", status=2) and not Path("s.study").exists()


def test_a_sheet_reads_back_and_a_variable_may_be_called_units():
    Path("h.toml").write_text(
        'minimize = "y"\n[variables]\nunits = 3\na = [0, 1]\n[units]\nunits = "pcs"\ny = "kg"\n'
    )
    screen = voropt("ask", "h.toml", "-o", "next.csv")
    assert "units [pcs]" in screen and "Fill in y [kg]" in screen
    Path("next.csv").write_text(Path("next.csv").read_text().replace(",,", ",2.5,"))
    assert "y = 2.5 kg" in voropt("tell", "h.toml", "next.csv")
