"""What `voropt ask` and `voropt tell` share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from voropt.cli.console import as_typed
from voropt.cli.exits import fail

if TYPE_CHECKING:
    from optimizers import Study
    from optimizers.record.record import Record
    from voropt.studyfile.loading import StudyFile


def load(study: Path, on_change: str | None) -> "StudyFile":
    from voropt.studyfile.loading import load_study

    loaded = load_study(study, {"on_change": on_change})
    if hasattr(loaded.problem.analysis, "predicted"):
        fail(f"{loaded.path} runs on a saved model. To work by hand, copy it, and leave out its [analysis].")
    return loaded


def command(name: str, *arguments: object) -> str:
    """A command to advise, as it can be typed."""
    return as_typed("voropt", name, *arguments)


def why_keep(path: Path, loaded: "StudyFile", record: "Record | None" = None) -> str | None:
    """Why `ask` may not replace this file, or None."""
    from voropt.sheets import losses

    if (earlier := loaded.settings.warm_start) and path.resolve() == (
        loaded.path.parent / earlier.file
    ).resolve():
        return f"{path} is being read as the warm start, and would be overwritten. Give -o another name."
    return (
        losses.why_keep(path, record or peek(loaded), command("drop", loaded.path)) if path.exists() else None
    )


def peek(loaded: "StudyFile") -> "Record":
    """The record as it stands, under today's problem. Nothing is written."""
    from optimizers.estimation.records import judged_record
    from optimizers.record.journal.lines import FILE_NAME
    from optimizers.record.journal.replay import replay

    record = judged_record(loaded.problem)
    replay(loaded.directory / FILE_NAME).fill(record)
    return record


@contextmanager
def opened(loaded: "StudyFile") -> Iterator["Study"]:
    """The study, with its warm start. What is asked or told is in the journal once it is closed."""
    from optimizers import Study
    from optimizers.findings import Finding
    from optimizers.study import batched

    keywords = loaded.method_keywords() | {"on_change": loaded.settings.on_change}
    with Study(loaded.problem, directory=loaded.directory, **keywords) as study:
        if loaded.earlier:
            study.import_analyses(loaded.earlier)
        with batched(study):
            yield study
        if study.record.pending:
            study.findings = [Finding("designs-wait", count=len(study.record.pending))]
        study.findings = study.findings or [Finding("no-design-waits")]
