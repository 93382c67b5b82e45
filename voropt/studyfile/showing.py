"""What a study file says about pictures of the part. It is read as they are drawn, and needs no run."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from optimizers.record.journal.lines import FILE_NAME as JOURNAL
from problems.errors import ProblemError
from problems.external.readers.mesh import MeshReader
from problems.external.settings import SettingError
from voropt.studyfile.document import read_document
from voropt.studyfile.location import SUFFIX, find_file
from voropt.studyfile.schema import ReportSettings, all_readers, at


@dataclass(frozen=True)
class Showing:
    """The `images` in an analysis's folder, and the readers of the responses that are `fields` of a mesh."""

    images: list[str] = field(default_factory=list)
    fields: dict[str, MeshReader] = field(default_factory=dict)


def read_showing(study: Path | None) -> Showing:
    """Nothing, if `study` has no study file. One that is half edited only gives a warning."""
    if study is None or (study.is_dir() and study.suffix != SUFFIX and (study / JOURNAL).exists()):
        return Showing()
    try:
        file = find_file(study.parent if study.name == JOURNAL else study)
    except ProblemError:
        return Showing()
    try:
        document = read_document(file)
    except ProblemError as error:
        warnings.warn(f"The study file cannot say which pictures to show. {error}", stacklevel=1)
        return Showing()
    try:
        with at("report"):
            images = ReportSettings.read(document.data.get("report", {})).images
    except SettingError as error:
        raise document.located(error) from None
    fields = {}
    for name, entry in all_readers(document.data.get("responses"), document.data.get("stages")).items():
        if isinstance(entry, Mapping) and "field" in entry:
            with suppress(ProblemError):  # the next run will say what is wrong with it
                fields[name] = MeshReader.read(entry)
    return Showing(images, fields)
