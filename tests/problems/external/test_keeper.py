import shutil
from types import SimpleNamespace

from problems.external.keeper.disk import DiskWatch
from problems.external.keeper.records import RECORDS


def test_a_disk_that_only_shows_as_full_spoils_no_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / RECORDS).mkdir()
    usage = SimpleNamespace(total=2**40, free=0)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert not DiskWatch().findings([])["disk_filled"]
    usage.free = 2**39
    watch = DiskWatch()
    usage.free = 0
    assert watch.findings([])["disk_filled"]
