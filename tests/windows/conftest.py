"""`make test-windows` runs these under Wine. On Windows itself: ``python -m pytest tests/windows``."""

import sys

import pytest

from optimizers.running import dispatcher
from tests.voropt.conftest import cli  # noqa: F401

collect_ignore_glob = [] if sys.platform == "win32" else ["test_*.py"]


@pytest.fixture(autouse=True)
def no_solver_waits_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatcher, "LOSS_PAUSE", 0.05)
    yield
    (tmp_path / "gate").touch()
