"""Taking up an attempt that an earlier run, or an earlier task of this one, began."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from problems.external.attempts.attempt import GOING, Attempt
from problems.external.attempts.running import await_end
from problems.external.errors import Lost, Obstacle
from problems.external.processes import Supervisor
from problems.variables import Design


def take_up(
    x: Design, folder: Path, owner: str, collect: Callable[[Attempt], Any], start: Callable[[], Any]
) -> Any:
    """Collect the attempt at `x` in `folder`, after waiting if it is under way. Start only if it is lost."""
    attempt = Attempt(folder)
    if attempt.is_of(x):
        if attempt.state() in GOING:
            with Supervisor(owner, folder) as supervisor:
                await_end(attempt, supervisor)
            return collect(attempt)
        try:
            return collect(attempt)
        except (Lost, Obstacle, OSError):
            pass  # what stood in its way may be gone by now
    return start()
