"""Hashes that tell whether an analysis has changed. Line ends and byte-order marks do not count."""

import codecs
import hashlib
import json
from pathlib import Path
from typing import Any

from problems.system import LITTER

HELPER = "module "  # begins the label of a file that a script imports or calls
RESPONSE = "response "  # begins the label of an entry of [responses]

_BLOCK = 1 << 20  # bytes read at a time, since a mesh may not fit in memory
_LENGTH = 16  # hexadecimal digits: 64 bits tell an edit, and keep the journal's lines short


def hash_text(text: str) -> str:
    data = text.removeprefix("\ufeff").replace("\r\n", "\n").encode("utf-8", "surrogatepass")
    return hashlib.sha256(data).hexdigest()[:_LENGTH]


def hash_data(data: Any) -> str:
    return hash_text(json.dumps(data, sort_keys=True))


def hash_path(path: Path) -> str:
    """Hash a file, or a folder's names and contents."""
    if path.is_dir():
        entries = (entry for entry in path.iterdir() if entry.name not in ("__pycache__", ".git", *LITTER))
        return hash_data({each.name: hash_path(each) for each in entries if each.is_dir() or each.is_file()})
    digest = hashlib.sha256()
    with path.open("rb") as file:
        block = file.read(_BLOCK).removeprefix(codecs.BOM_UTF8)
        is_text = b"\0" not in block
        while block:
            block += file.readline(_BLOCK)
            digest.update(block.replace(b"\r\n", b"\n") if is_text else block)
            block = file.read(_BLOCK)
    return digest.hexdigest()[:_LENGTH]
