import signal
import sys

import pytest

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="It forks, and sends POSIX signals."),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]


@pytest.mark.parametrize(("workers", "name"), [(1, "SIGKILL"), (3, "SIGKILL"), (3, "SIGTERM"), (1, "SIGHUP")])
def test_kills_at_random_moments_lose_and_repeat_nothing(workers, name):
    from benchmarks.kills import FAULTS, campaign

    counts = campaign("program", workers, getattr(signal, name), kills=3)
    assert counts["Finished"] and not any(counts[fault] for fault in FAULTS), counts


def test_kills_lose_and_repeat_no_stage():
    from benchmarks.kills import FAULTS, campaign

    counts = campaign("stages", 3, signal.SIGKILL, kills=3)
    assert counts["Finished"] and not any(counts[fault] for fault in FAULTS), counts
