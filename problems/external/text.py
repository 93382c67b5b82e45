"""Text files in whatever encoding a solver or an editor chose."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from problems.errors import AnalysisError

BLOCK = 1 << 18  # characters read at a time: few calls, and little memory
MAX_LINE = 64 * 2**20  # a line is held whole, so a binary file without line ends must not fill the memory

_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")  # UTF-16's mark begins UTF-32's
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("voropt-western", _as_western)


def sniff_encoding(data: bytes) -> str:
    """The encoding that a byte-order mark shows, or UTF-16's zero in every other byte, or else UTF-8."""
    for encoding in _MARKED:
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    start = data[:2048]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 4, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def decode_exactly(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and an encoding that turns it back into the same bytes. A byte-order mark stays in it."""
    for candidate in (encoding or sniff_encoding(data), sniff_encoding(data), "cp1252"):
        try:
            if (text := data.decode(candidate)).encode(candidate) == data:
                return text, candidate
        except UnicodeError:
            continue
    return data.decode("latin-1"), "latin-1"


def read_blocks(path: Path, encoding: str | None = None) -> Iterator[str]:
    """Stream a file in blocks of whole lines, with ``\\n`` for line ends and without colour codes.

    Bytes that the encoding does not explain are read as Windows-1252, so no log is unreadable.
    """
    with path.open("rb") as raw:
        encoding = encoding or sniff_encoding(raw.read(512))
    with path.open(encoding=encoding, errors="voropt-western") as file:
        while block := file.read(BLOCK):
            start = block.rfind("\n") + 1
            block += file.readline(MAX_LINE + 2)
            if len(block) - start > MAX_LINE + 1:
                raise AnalysisError(f"A line of {path.name} is longer than the limit of {MAX_LINE >> 20} MB.")
            yield _COLOUR.sub("", block.replace("\ufeff", ""))


def read_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """Stream a file's lines, without their ends."""
    for block in read_blocks(path, encoding):
        yield from block.removesuffix("\n").split("\n")


def last_lines(path: Path, count: int = 10, encoding: str | None = None) -> list[str]:
    """The last lines of a log that are not blank, or none if there is no such file."""
    if not path.is_file():
        return []
    with path.open("rb") as file:
        encoding = encoding or sniff_encoding(file.read(512))
        file.seek(max(0, path.stat().st_size - 8192) // 4 * 4)  # a multiple of 4 splits no UTF-16 or -32 unit
        text = _COLOUR.sub("", file.read(8200).decode(encoding, "voropt-western").replace("\ufeff", ""))
    return [line.rstrip()[:200] for line in text.splitlines() if line.strip()][-count:]
