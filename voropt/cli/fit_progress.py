"""Progress of many fits, on standard error: a bar on a terminal, and an occasional line in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from voropt.cli.console import err, note

SECONDS_BETWEEN_LINES = 10  # shows that the work goes on, without flooding a log


@contextmanager
def fit_progress(title: str) -> Iterator[Callable[[int, int, str], None]]:
    if not err.is_terminal:
        last = time.monotonic()

        def log(done: int, total: int, _: str) -> None:
            nonlocal last
            if done == 0 or time.monotonic() - last >= SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                note(f"{title}: {done} of {total} fits done")

        yield log
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = (title, BarColumn(30), MofNCompleteColumn(), "fits", TimeElapsedColumn())
    with Progress(*columns, console=err, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total, _: bar.update(task, completed=done, total=total)
