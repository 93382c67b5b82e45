"""Progress of fitting, on standard error: a bar on a terminal, and an occasional line in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from voropt.cli.console import err, note

SECONDS_BETWEEN_LINES = 10  # shows that the work goes on, without flooding a log


@contextmanager
def fit_progress(title: str) -> Iterator[Callable[[int, int, str], None]]:
    """For many fits, which are counted."""
    with _shown(title) as show:
        yield lambda done, total, _: show(done / max(total, 1), f"{done} of {total} fits", done == 0)


@contextmanager
def one_fit_progress(title: str) -> Iterator[None]:
    """For the one fit within this. A quick one leaves no line in a log."""
    from surrogate.core.progress import watched

    with _shown(title) as show, watched(lambda share: show(share, f"{100 * share:.0f} %", False)):
        yield


@contextmanager
def _shown(title: str) -> Iterator[Callable[[float, str, bool], None]]:
    """A function of the share that is done, its words, and whether a log must have them at once."""
    if not err.is_terminal:
        last = time.monotonic()

        def log(_: float, words: str, at_once: bool) -> None:
            nonlocal last
            if at_once or time.monotonic() - last >= SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                note(f"{title}: {words} done")

        yield log
        return
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    columns = (title, BarColumn(30), "{task.description}", TimeElapsedColumn())
    with Progress(*columns, console=err, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=None)
        yield lambda share, words, _: bar.update(task, completed=share, total=1.0, description=words)
