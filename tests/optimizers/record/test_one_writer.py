"""One writer to a journal, even where the lock fails."""

import errno
import json
import shutil

import pytest

from optimizers import JournalError, Study, snapshot
from tests.optimizers.simple import Wander, bowl, make

fcntl = pytest.importorskip("fcntl")


def opened(directory):
    return Study(make(None), method=Wander, directory=directory)


def answer(study, count):
    for x in study.ask(count):
        study.tell(x, bowl(x))


def test_a_second_writer_stops_the_first_and_nothing_is_erased(tmp_path):
    with opened(tmp_path) as first:
        (tmp_path / "journal.lock").unlink()
        with opened(tmp_path) as second:
            answer(second, 3)
        written = (tmp_path / "journal.jsonl").read_bytes()
        with pytest.raises(JournalError, match="another process"):
            first.ask()
    assert (tmp_path / "journal.jsonl").read_bytes() == written


def test_lines_that_a_replacement_lacks_are_saved(tmp_path):
    journal = tmp_path / "journal.jsonl"
    with opened(tmp_path) as study:
        shutil.copy(journal, tmp_path / "older")
        answer(study, 2)
        (tmp_path / "older").replace(journal)
        with pytest.raises(JournalError, match="was replaced.*journal-displaced"):
            study.ask()
    next(tmp_path.glob("journal-displaced-*")).replace(journal)
    assert snapshot(tmp_path).record.spent == 2


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_a_live_holder_is_respected_and_a_dead_one_is_not(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "No locks here")

    opened(tmp_path / "a").close()
    monkeypatch.setattr(fcntl, "flock", refuse)
    with opened(tmp_path / "a"):
        with pytest.raises(JournalError, match="Another run"):
            opened(tmp_path / "a")
        opened(shutil.copytree(tmp_path / "a", tmp_path / "copy")).close()
        owner = json.loads((tmp_path / "a/journal.owner").read_text())
    (tmp_path / "a/journal.owner").write_text(json.dumps(owner | {"started": 1.0}))
    opened(tmp_path / "a").close()
    (tmp_path / "a/journal.owner").write_text(json.dumps(owner | {"host": "login2"}))
    with pytest.raises(JournalError, match="login2.*delete journal.owner"):
        opened(tmp_path / "a")
