"""Programs keep working: nothing in interface.txt, which a release wrote, may go missing."""

from pathlib import Path

import optimizers
from tests.released.interface import promises

PINNED = set(Path(__file__).with_name("interface.txt").read_text(encoding="utf-8").splitlines())


def test_every_released_name_keyword_flag_and_key_is_still_there():
    assert sorted(PINNED - set(promises())) == []


def test_a_keyword_that_goes_missing_is_noticed(monkeypatch):
    monkeypatch.setattr(optimizers.Study, "ask", lambda self, count=1: [])
    assert "optimizers.Study.ask(n=)" in PINNED - set(promises())
