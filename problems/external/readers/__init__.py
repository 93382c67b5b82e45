"""Ways to read a response from a solver's output.

To add one, subclass `Reader` and list it in `KINDS` under the key that selects it.
"""

from collections.abc import Mapping
from typing import Any

from problems.errors import suggestion
from problems.external.readers.base import Reader
from problems.external.readers.column import ColumnReader
from problems.external.readers.mesh import MeshReader
from problems.external.readers.named import JsonReader, NamedReader
from problems.external.readers.pattern import PatternReader
from problems.external.settings import SettingError

KINDS: dict[str, type[Reader]] = {
    "regex": PatternReader,
    "json": JsonReader,
    "column": ColumnReader,
    "field": MeshReader,
    "name": NamedReader,
}


def make_reader(given: Any) -> Reader:
    """The reader that a response's settings describe. Text alone is a regex for standard output."""
    if not isinstance(given, Mapping):
        given = {"regex": given}
    kinds = [key for key in KINDS if key in given]
    if len(kinds) > 1:
        raise SettingError((), f"Give one of {' and '.join(kinds)}, not both.")
    if not kinds:
        for key in given.keys() - {"file", "unit", "along", "at"}:
            hint = suggestion(key, KINDS)
            raise SettingError((key,), f"Say how to read the response, with {', '.join(KINDS)}.{hint}")
    kind = KINDS[kinds[0] if kinds else "name"]
    if "along" in given and "take" in kind.model_fields:
        if given.get("take", "all") != "all":
            raise SettingError(("take",), "A curve takes all its numbers. Remove this key.")
        given = {**given, "take": "all"}
    return kind.read(given)
