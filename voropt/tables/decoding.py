"""From bytes to text. A mark, valid UTF-8 or the expected names decide; else only Western text is trusted."""

import re
from collections.abc import Sequence

from problems.external.text import sniff_encoding
from voropt.tables.errors import TableError, quoted

_CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp932": "Japanese",
    "gbk": "Chinese",
    "cp949": "Korean",
}
_HEADER_BYTES = 100_000  # searched for the expected names, once in each code page
_UNDECODED = re.compile("[\udc80-\udcff]")
# What other code pages look like when read as Western: runs of accents, and symbols inside or beside them.
_NOT_WESTERN = re.compile(
    r"[\udc80-\udcff]|[^\x00-\x7f\xa0°µ²³·€–]{3}|[ƒ‚†‡ˆ˜¤¦¨¬¯¸]|[A-Za-z][¹³¿¾£¥][A-Za-z]|[¡-¦¹-¿][À-ÿ]{2}"
)
_BINARY = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1e]")


def decode(data: bytes, encoding: str | None, expect: Sequence[str], notes: list[str]) -> str:
    """The text of a file, with ``\\n`` for every kind of line end."""
    shown = sniff_encoding(data)
    if shown != "utf-8" and (not encoding or data.startswith("\ufeff".encode(shown))):
        encoding = shown
    encoding = encoding or _spelling(data, expect)
    try:
        text = data.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except LookupError:
        raise TableError(f"--encoding {encoding} is not known. Try utf-8, cp1252 or cp932.") from None
    except UnicodeError:
        raise TableError(f"It is not valid {encoding}. Name its --encoding, or save it as UTF-8.") from None
    if len(_BINARY.findall(text[:4096])) > 8:
        raise TableError("It is not a text file, a workbook or Parquet. Save the table as CSV or xlsx.")
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return _from_code_page(text, notes) if _UNDECODED.search(text) else text


def _spelling(data: bytes, expect: Sequence[str]) -> str | None:
    """The code page in which the file holds the expected names, if it takes one to spell them."""
    names = [name.casefold() for name in expect if not name.isascii()]
    for page in ("utf-8", *_CODE_PAGES) if names else ():
        start = data[:_HEADER_BYTES].decode(page, "replace")
        if all(name in start.casefold() for name in names):
            return None if page in ("utf-8", "cp1252") else page
    return None


def _from_code_page(text: str, notes: list[str]) -> str:
    """Read the bytes that are not UTF-8 as Windows-1252, or refuse and show the other readings."""
    lines = text.split("\n")
    doubtful = [number for number, line in enumerate(lines) if _UNDECODED.search(line)]
    word = _first_doubtful_word(lines[doubtful[0]])
    for number in doubtful:
        western = "".join(_as_western(part) for part in re.split(r"([\x00-\x7f]+)", lines[number]))
        if _NOT_WESTERN.search(western):
            word = _first_doubtful_word(lines[number])
            readings = [
                f"\n  --encoding {page} ({region}) reads {quoted(reading)}"
                for page, region in _CODE_PAGES.items()
                if "\ufffd" not in (reading := word.decode(page, "replace"))
            ]
            raise TableError(
                f"Line {number + 1} is not UTF-8, and the file does not say which code page it uses. "
                f"Save it as UTF-8, or name its --encoding.{''.join(readings)}"
            )
        lines[number] = western
    notes.append(
        f"Line {doubtful[0] + 1} is not UTF-8 and was read as Windows-1252: "
        f"{quoted(word.decode('cp1252', 'replace'))}. If that looks wrong, name the --encoding."
    )
    return "\n".join(lines)


def _as_western(run: str) -> str:
    if not _UNDECODED.search(run):
        return run
    return run.encode("utf-8", "surrogateescape").decode("cp1252", "surrogateescape")


def _first_doubtful_word(line: str) -> bytes:
    word = next(word for word in re.split('[,;\t"]', line) if _UNDECODED.search(word))
    return word.encode("utf-8", "surrogateescape")
