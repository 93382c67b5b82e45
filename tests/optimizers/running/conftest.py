import pytest

from optimizers.running import dispatcher


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(dispatcher, "LOSS_PAUSE", 0.05)


@pytest.fixture(autouse=True)
def no_solver_waits_for_ever(tmp_path):
    yield
    (tmp_path / "gate").touch()
