"""Output that names its own values: ``name = value`` lines and JSON."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from problems.errors import shorten, suggestion
from problems.external.numbers import parse_number
from problems.external.readers.base import Reader, Take, reduce_numbers
from problems.external.text import read_blocks, read_lines

MAX_NAMES = 10_000
MAX_JSON_CHARACTERS = 64 * 2**20

_ASSIGNMENT = re.compile(r"([^\W\d][\w.()\[\]-]{0,99}(?: [\w.()\[\]-]{1,99}){0,2})\s*=(.*)")


def read_named(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """Every ``name = value`` line and JSON object among a log's lines. The last value of a name counts.

    A name has at most three words, which leaves out most of a log's prose.
    A value that is no number is kept as text, so that it fails the analysis only if the problem uses it.
    A file that holds just one number gives it the name ``""``.
    """
    values: dict[str, Any] = {}
    pending: list[str] = []  # the lines of a JSON object that is not yet closed
    size = depth = written = 0
    latest = ""
    for line in read_lines(path, encoding):
        text = line.strip()
        if not text:
            continue
        written, latest = written + 1, text
        if text.startswith("{") and not (pending and pending[-1].endswith(("[", ",", ":"))):
            pending, size, depth = [], 0, 0
        elif found := _ASSIGNMENT.fullmatch(text):
            pending, name = [], found[1]
            if name in values or len(values) < MAX_NAMES:
                values[name] = found[2]
            continue
        elif not pending or size > MAX_JSON_CHARACTERS or text[0] not in '"[]{},:-0123456789tfnNI':
            pending = []
            continue
        pending.append(text)
        bare = re.sub(r'"(?:[^"\\]|\\.)*+"?', "", text)
        size, depth = size + len(text), depth + bare.count("{") - bare.count("}")
        if depth <= 0:
            with suppress(ValueError, RecursionError):
                values |= json.loads("\n".join(pending))
            pending = []
    if written == 1 and not values:
        with suppress(ValueError):
            return {"": parse_number(latest)}
    return {name: _numbers(value) if isinstance(value, str) else value for name, value in values.items()}


def _numbers(text: str) -> float | list[float] | str:
    """One number, a list of them, or a number followed by a unit. Anything else stays text."""
    text = text.strip()
    tokens = re.split(r"[,;]?\s+", text.strip("[]() ").rstrip(",;"))
    if text.startswith("["):
        tokens = re.split(r"\s*,\s*|\s+", text.strip("[] "))
    numbers: list[float] = []
    for token in tokens:
        try:
            numbers.append(parse_number(token))
        except ValueError:
            if not numbers or text.startswith("[") or token.startswith(("*", *"0123456789")):
                return text
            break
    return numbers[0] if len(numbers) == 1 else numbers


def _checked(value: Any, take: Take | None) -> Any:
    """A value with a gradient is passed on whole; any other must be numbers."""
    if isinstance(value, Mapping):
        if "value" not in value:
            raise ValueError(f"it is an object with the keys {shorten(', '.join(value))}. Name one of them")
        if take is None:
            return {**value, "value": _checked(value["value"], None)}
        value = value["value"]
    try:
        numbers = np.array(parse_number(value) if isinstance(value, str) else value, float).ravel()
    except (TypeError, OverflowError):
        raise ValueError(f"{shorten(str(value))} is not a number") from None
    return reduce_numbers([numbers], take or ("all" if numbers.size > 1 else "first"))


class NamedReader(Reader):
    """One value of `read_named`, by default that of the response's own name."""

    name: str | None = None
    take: Take | None = None

    def sought(self, response: str) -> str:
        return f"'{self.name or response} = ...'"

    def extract(self, path: Path, response: str, encoding: str | None) -> Any:
        values, name = read_named(path, encoding), self.name or response
        if name not in values and "" not in values:
            raise ValueError(f"nothing was found.{suggestion(name, values)}".rstrip("."))
        return _checked(values.get(name, values.get("")), self.take)


class JsonReader(Reader):
    """The value at a path such as ``results.modes[0].frequency``. ``[*]`` takes every item of a list."""

    path: str = Field(alias="json")
    take: Take | None = None

    def sought(self, response: str) -> str:
        return f"JSON path '{self.path}'"

    def extract(self, path: Path, response: str, encoding: str | None) -> Any:
        if path.stat().st_size > MAX_JSON_CHARACTERS:
            document = read_named(path, encoding)
        else:
            try:
                document = json.loads("".join(read_blocks(path, encoding)))
            except (ValueError, RecursionError) as error:
                document = read_named(path, encoding)  # an object among other lines
                if not document:
                    raise ValueError(f"it is not JSON: {error}") from None
        keys = [self.path] if isinstance(document, dict) and self.path in document else _keys(self.path)
        return _checked(_follow(document, keys), self.take)


def _keys(path: str) -> list[str]:
    return re.findall(r"[^.\[\]]+", path.removeprefix("$"))


def _follow(node: Any, keys: list[str]) -> Any:
    for depth, key in enumerate(keys):
        if isinstance(node, list) and key == "*":
            return [_follow(item, keys[depth + 1 :]) for item in node]
        if isinstance(node, list) and re.fullmatch(r"-?[0-9]+", key) and -len(node) <= int(key) < len(node):
            node = node[int(key)]
        elif isinstance(node, dict) and key in node:
            node = node[key]
        else:
            there = f" The keys there are {shorten(', '.join(node), 200)}" if isinstance(node, dict) else ""
            raise ValueError(f"there is no {key!r}.{there}")
    return node
