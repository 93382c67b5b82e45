"""What all readers share: a file in the analysis's folder, and the keys for numbers in text."""

import glob
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from problems.errors import AnalysisError, ProblemError, shorten
from problems.external.folders import STDOUT
from problems.external.readers.curve import Curve
from problems.external.readers.reading import MAX_ENTRIES, Reading, Take
from problems.external.settings import PathText, Pattern


class Reader(Curve):
    """Subclasses define `extract`, which raises ValueError when it cannot, and `sought`."""

    file: PathText = STDOUT

    def sought(self, response: str) -> str:
        """What the reader looks for, for messages."""
        raise NotImplementedError

    def extract(self, path: Path, response: str, encoding: str | None) -> Any:
        """The value, or a `Reading` that also says where it stands."""
        raise NotImplementedError

    def value(self, folder: Path, response: str, encoding: str | None = None) -> Any:
        return self.reading(folder, response, encoding).value

    def reading(self, folder: Path, response: str, encoding: str | None = None) -> Reading:
        """The response, or an AnalysisError that names the file and what was sought."""
        try:
            found = self.extract(find_output(folder, self.file), response, encoding)
        except (ValueError, OSError) as error:
            raise AnalysisError(
                f"Response {response!r} ({self.sought(response)} in {self.file}): {str(error).rstrip('.')}."
            ) from None
        return found if isinstance(found, Reading) else Reading(found)


class SeriesReader(Reader):
    """A reader of many numbers in a text, between `after` and `until`, of which the `last` few may count."""

    take: Take = "last"
    after: Pattern | None = None
    until: Pattern | None = None
    last: Annotated[int, Field(ge=1, le=MAX_ENTRIES)] | None = None
    unit: str | None = None

    hints = dict.fromkeys(("reduce", "which", "match", "occurrence"), "Choose among the numbers with take.")
    hints |= dict.fromkeys(("rows", "tail"), "For the last 50 numbers, write last = 50.")

    @model_validator(mode="after")
    def _check_last(self) -> Self:
        if self.last and "take" not in self.model_fields_set:
            raise ProblemError(f"Say what to take of the last {self.last} numbers, as in take = 'mean'.")
        return self


def find_output(folder: Path, name: str) -> Path:
    """The file of this name, or the one file that matches it as a wildcard."""
    if (folder / name).is_file():
        return folder / name
    matches = sorted(glob.glob(name, root_dir=folder))  # noqa: PTH207
    if len(matches) > 1:
        raise ValueError(f"several files match: {shorten(', '.join(matches))}")
    if not matches:
        present = sorted(entry.name for entry in folder.iterdir() if not entry.name.startswith("."))
        raise ValueError(f"the file was not written. The folder holds {shorten(', '.join(present), 200)}")
    return folder / matches[0]
