"""What all readers share: a file in the analysis's folder, and reducing many numbers to a response."""

import glob
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import numpy as np

from problems.arrays import Array
from problems.errors import AnalysisError, shorten
from problems.external.folders import STDOUT
from problems.external.settings import PathText, Settings

Take = Literal["first", "last", "max", "min", "max-abs", "mean", "sum", "all"]

MAX_ENTRIES = 100_000


class Reader(Settings):
    """Subclasses define `extract`, which raises ValueError when it cannot, and `sought`."""

    file: PathText = STDOUT

    def sought(self, response: str) -> str:
        """What the reader looks for, for messages."""
        raise NotImplementedError

    def extract(self, path: Path, response: str, encoding: str | None) -> Any:
        raise NotImplementedError

    def value(self, folder: Path, response: str, encoding: str | None = None) -> Any:
        """The response, or an AnalysisError that names the file and what was sought."""
        try:
            return self.extract(find_output(folder, self.file), response, encoding)
        except (ValueError, OSError) as error:
            raise AnalysisError(
                f"Response {response!r} ({self.sought(response)} in {self.file}): {str(error).rstrip('.')}."
            ) from None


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


def reduce_numbers(batches: Iterable[Array], take: Take) -> float | Array:
    """Reduce a stream of arrays without holding it. Raises ValueError if a number used is not finite."""
    kept: list[Array] = []
    count = 0
    for batch in batches:
        if not batch.size:
            continue
        count += batch.size
        if take == "all":
            if count > MAX_ENTRIES:
                raise ValueError(f"more than {MAX_ENTRIES:,} numbers. Take their max, min or mean instead")
            kept.append(batch)
        elif take in ("first", "last"):
            kept = [batch[:1] if take == "first" else batch[-1:]]
            if take == "first":
                break
        else:
            _require_finite(batch)
            operation: Any = {"max": np.max, "max-abs": np.max, "min": np.min}.get(take, np.sum)
            pooled = np.concatenate([*kept, np.abs(batch) if take == "max-abs" else batch])
            kept = [np.array([operation(pooled)])]
    if not kept:
        raise ValueError("nothing was found")
    result = np.concatenate(kept) / (count if take == "mean" else 1)
    _require_finite(result)
    return result if take == "all" else float(result[0])


def _require_finite(numbers: Array) -> None:
    if not np.isfinite(numbers).all():
        raise ValueError(f"a value is {numbers[~np.isfinite(numbers)][0]}")
