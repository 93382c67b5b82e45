"""Writing the page once, or again whenever its source changes."""

import time
from collections.abc import Callable, Generator
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from optimizers.record.journal.lines import FILE_NAME as JOURNAL
from surrogate.core.saving import load_model
from voropt.report.destination import replace_file
from voropt.report.errors import ReportError
from voropt.report.numbers.run import open_run
from voropt.whatif.models import of_model
from voropt.whatif.page import Stamp, waiting_page, whatif_page
from voropt.whatif.studies import of_study

POLL = 1.0  # seconds between looks at the source, which the page matches


def write_page(source: Path, target: Path) -> None:
    """`source` is a saved model, or the folder of a study's state."""
    subject = of_study(open_run(source)) if source.is_dir() else of_model(load_model(source), source.stem)
    replace_file(target, whatif_page(subject).encode())


def watch(source: Path, target: Path) -> Generator[str, None, None]:
    """Write the page whenever the source changes, and say what it shows, until a run has ended.

    A page that is opened as a file cannot fetch, but it can load a script. So it keeps loading a stamp beside
    it, and reloads itself when that changes or goes. The last page has no stamp, and can be mailed.
    """
    stamp, watched = target.with_name(f"{target.name}.js"), source / JOURNAL if source.is_dir() else source
    page, seen, was_live = None, "", False
    try:
        while True:
            if seen == (now := f"{(state := watched.stat()).st_size}-{state.st_mtime_ns}"):
                time.sleep(POLL)
                continue
            seen, started = now, time.monotonic()
            page, news, live = _newest(source)
            replace_file(target, page((quote(stamp.name), seen)).encode())
            replace_file(stamp, f'pageIsNow("{seen}");\n'.encode())
            yield news
            if was_live and not live:
                return
            was_live = live
            time.sleep(time.monotonic() - started)  # so that the run keeps at least half of this core
    finally:
        if page:
            replace_file(target, page(None).encode())
            with suppress(OSError):
                stamp.unlink()


def _newest(source: Path) -> tuple[Callable[[Stamp | None], str], str, bool]:
    """The page for any stamp, what it shows, and whether a run is going."""
    if not source.is_dir():
        model = of_model(load_model(source), source.stem)
        return lambda stamp: whatif_page(model, stamp), "the model", False
    run = open_run(source)
    try:
        subject = of_study(run)
    except ReportError as error:
        if run.problem.statistics:  # which no further analysis will change
            raise
        reason = str(error)
        return lambda stamp: waiting_page(run.title, reason, stamp), f"no model yet. {reason}", run.live
    return lambda stamp: whatif_page(subject, stamp), f"{len(subject.analyses):,} analyses", run.live
