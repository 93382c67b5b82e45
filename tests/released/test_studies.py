"""Studies that a release ran resume with no question about changes. Nothing in studies/ is ever rewritten."""

import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from optimizers import snapshot
from voropt.cli.app import app

STUDIES = sorted(Path(__file__).with_name("studies").iterdir())


def resume(folder):
    return CliRunner().invoke(app, ["run", str(folder / "study.toml"), "--budget", "9", "--json"])


@pytest.fixture(params=STUDIES, ids=lambda path: path.name)
def folder(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "copy")


def test_a_released_study_resumes_and_pays_only_for_new_analyses(folder):
    journal = folder / "study.study" / "journal.jsonl"
    old_text, old = journal.read_bytes(), snapshot(journal.parent).result()
    resumed = resume(folder)
    assert resumed.exit_code == 0, resumed.output
    new = snapshot(journal.parent).result()
    assert (old.nfev, new.nfev) == (6, 9)
    assert [(a.x, a.responses) for a in new.analyses[:6]] == [(a.x, a.responses) for a in old.analyses]
    assert all(analysis.failure is None for analysis in new.analyses)
    assert json.loads(resumed.stdout)["fun"] <= old.fun
    assert journal.read_bytes().partition(b"\n")[2].startswith(old_text.partition(b"\n")[2])


def test_an_edit_since_the_release_is_still_noticed(folder):
    (script,) = (path for path in folder.glob("*.py") if path.name != "section.py")
    script.write_text(script.read_text() + "EDITED = True\n")
    refused = resume(folder)
    assert refused.exit_code == 2 and f"{script.name} changed" in refused.output


def test_an_imported_module_is_watched_from_the_first_resumed_run(tmp_path):
    folder = shutil.copytree(STUDIES[0].with_name("program"), tmp_path / "copy")
    assert CliRunner().invoke(app, ["run", str(folder / "study.toml"), "--budget", "6"]).exit_code == 0
    (folder / "section.py").write_text("def modulus(width, height): return 1")
    refused = resume(folder)
    assert refused.exit_code == 2 and "section.py changed" in refused.output
