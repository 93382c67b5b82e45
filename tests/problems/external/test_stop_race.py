"""A solver that finishes just as it is being stopped has finished."""

import subprocess
import sys

# A process of its own, since a keeper adopts and reaps every child.
KEEPER = """
import sys
from problems.external.keeper.steps import Steps

class Slow(Steps):
    def _anything_lives(self):
        lives = super()._anything_lives()
        assert self.wait(30)  # as on a busy machine, the step ends before its processes are listed
        return lives

steps = Slow({"grace": 1, "queue": None, "environment": {}, "path": []})
steps.start({"words": [sys.executable, "-c", "import time; time.sleep(0.5)"], "streams": {}})
print(steps.end(unless=lambda: steps.wait(0)), steps.status)
"""


def test_a_step_that_ends_before_its_processes_are_listed_is_not_called_stopped():
    run = subprocess.run([sys.executable, "-c", KEEPER], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["False", "0"]
