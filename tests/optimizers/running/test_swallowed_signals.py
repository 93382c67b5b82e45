"""A request to stop holds, even if the exception that carried it was swallowed."""

import signal
from contextlib import suppress

import pytest

from optimizers import minimize
from problems import Problem


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_no_further_analysis_starts(number):
    calls = []

    def analyse(x):
        calls.append(x)
        if len(calls) == 3:
            with suppress(KeyboardInterrupt):  # as a finaliser or a library's bare `except` does
                signal.raise_signal(number)
        return x["a"]

    with pytest.raises(KeyboardInterrupt) as stopped:
        minimize(Problem(analyse, {"a": (0, 1)}), method="space-filling", budget=10)
    assert len(calls) == stopped.value.result.nfev == 3
