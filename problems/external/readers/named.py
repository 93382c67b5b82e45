"""Output that names its own values: ``name = value`` lines and JSON."""

import json
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from problems.errors import AnalysisError, shorten, suggestion
from problems.external.numbers import parse_number
from problems.external.readers.base import Reader
from problems.external.readers.reading import EXTREMES, Reading, Take, factor_to, goes_beyond, reduce_numbers
from problems.external.text import read_blocks, read_lines
from problems.external.units import units_differ, word_after

MAX_NAMES = 10_000  # a log that numbers its names, as in "step 17 = ...", must not fill the memory
MAX_JSON_CHARACTERS = 64 * 2**20  # an object is parsed whole, and then takes many times its size

_ASSIGNMENT = re.compile(r"([^\W\d][\w.()\[\]-]{0,99}(?: [\w.()\[\]-]{1,99}){0,2})\s*=(.*)")


def read_named(path: Path, encoding: str | None = None) -> dict[str, Any]:
    return {name: reading.value for name, reading in named_readings(path, encoding).items()}


def named_readings(path: Path, encoding: str | None = None) -> dict[str, Reading]:
    """Every ``name = value`` line and JSON object among a log's lines. The last value of a name counts.

    A name has at most three words, which leaves out most of a log's prose.
    A value that is no number is kept as text, so that it fails the analysis only if the problem uses it.
    A file that holds just one number gives it the name ``""``.
    """
    last = {found[0]: found[1:] for found in _occurrences(path, encoding)}
    return {name: _reading(*found) for name, found in last.items()}


def _cases(path: Path, encoding: str | None, name: str) -> list[Reading]:
    """Every value of one name, in order."""
    by_line = {found[2]: found[1:] for found in _occurrences(path, encoding) if found[0] == name}
    return [_reading(*found) for found in by_line.values()]


def _reading(value: Any, line: int, text: str) -> Reading:
    return Reading(*_with_unit(value), f"line {line}", text)


def _occurrences(path: Path, encoding: str | None) -> Iterator[tuple[str, Any, int, str]]:
    """Each name and value, with its line's number and start. A list that wraps comes cut, and then whole."""
    names: set[str] = set()
    pending: list[str] = []  # the lines of a JSON object or a list that is not yet closed
    listed = None  # that list's name, with its line's number and start
    size = depth = written = first = 0
    for number, line in enumerate(read_lines(path, encoding), 1):
        if not (text := line.strip()):
            continue
        written, latest = written + 1, (text[:400], number)
        if text.startswith("{") and not (pending and pending[-1].endswith(("[", ",", ":"))):
            pending, listed, size, depth, first = [], None, 0, 0, number
        elif found := _ASSIGNMENT.fullmatch(text):
            pending, name, text = [], found[1], found[2].strip()
            if name not in names and len(names) >= MAX_NAMES:
                continue
            names.add(name)
            yield name, text, number, latest[0]
            if not text.startswith("[") or "]" in text:
                continue
            listed, size, depth = (name, number, latest[0]), 0, 0
        elif not pending or text[0] not in '"[]{},:-+.0123456789tfnNI':
            pending = []
            continue
        pending.append(text)
        if (size := size + len(text)) > MAX_JSON_CHARACTERS:
            raise AnalysisError(
                f"A JSON object or list in {path.name} is over the limit of {MAX_JSON_CHARACTERS >> 20} MB. "
                "Write the responses to a smaller file."
            )
        if listed is not None:
            if "]" in text:
                yield listed[0], " ".join(pending), *listed[1:]
                pending = []
            continue
        bare = re.sub(r'"(?:[^"\\]|\\.)*+"?', "", text)
        if (depth := depth + bare.count("{") - bare.count("}")) <= 0:
            with suppress(ValueError, RecursionError):
                start = " ".join(part[:400] for part in pending[:50])[:400]
                names.update(document := json.loads("\n".join(pending)))
                yield from ((name, value, first, start) for name, value in document.items())
            pending = []
    if written == 1 and not names:
        with suppress(ValueError):
            yield "", parse_number(latest[0]), latest[1], latest[0]


def _with_unit(given: Any) -> tuple[Any, str]:
    """Text as one number or a list of them, and the unit after it. Anything else stays as it is."""
    if not isinstance(given, str):
        unit = given.get("unit", given.get("units")) if isinstance(given, Mapping) else None
        return given, unit if isinstance(unit, str) else ""
    text = given.strip()
    if text.startswith("["):
        inside, closed, rest = text[1:].partition("]")
        with suppress(ValueError):
            numbers = [parse_number(token) for token in re.split(r"\s*,\s*|\s+", inside.strip("[, "))]
            whole = text.count("[") == text.count("]") and not re.match(r"[\s,]*[-+.\d\[]", rest)
            if closed and whole:
                return numbers[0] if len(numbers) == 1 else numbers, word_after(rest.lstrip("]"))
        return text, ""
    numbers, unit = [], ""
    for token in re.split(r"[,;]?\s+", text.strip("[]() ").rstrip(",;")):
        try:
            numbers.append(parse_number(token))
        except ValueError:
            if not numbers or token.startswith(("*", *"0123456789")):
                return text, ""
            unit = word_after(text, text.index(f" {token}") if f" {token}" in text else text.rindex(token))
            break
    return numbers[0] if len(numbers) == 1 else numbers, unit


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


class _ValueReader(Reader):
    take: Take | None = None
    unit: str | None = None

    def _finished(self, found: Reading) -> Reading:
        value, factor = _checked(found.value, self.take), factor_to(self.unit, found.unit or "")
        if isinstance(value, Mapping) and factor != 1:
            slopes = value.get("gradient") or {}
            scaled = {name: factor * np.asarray(_checked(slope, None)) for name, slope in slopes.items()}
            value = {"value": factor * value["value"], "gradient": scaled or None}
        elif factor != 1:
            value = factor * value
        return replace(found, value=value, unit=found.unit if self.unit is None else self.unit or None)

    def _over_cases(self, cases: list[Reading], response: str) -> Reading:
        """A value that is printed again may be the next load case, so `take` covers all such single numbers.

        Of lists it takes the last, with a warning if that hides an extreme.
        """
        last = self._finished(cases[-1])
        if self.take is None or self.take == "last" or len(cases) == 1:
            return last
        if np.size(_checked(cases[-1].value, "all")) == 1:
            cases = list(map(self._finished, cases))
            if other := next((c for c in cases if units_differ(c.unit or "", last.unit or "")), None):
                raise ValueError(f"it is in {other.unit!r} and in {last.unit!r}. Give the response a unit")
            value = reduce_numbers((np.ravel(case.value) for case in cases), self.take)
            own = next((case for case in cases if np.array_equal(case.value, value)), None)
            return own or replace(last, value=value, place=f"{len(cases)} values, the last at {last.place}")
        for case in cases[:-1] if self.take in EXTREMES else ():
            with suppress(ValueError):
                if goes_beyond(self._finished(case).value, last.value, self.take):
                    warnings.warn(
                        f"Response {response!r} is read from the last of several lists in {self.file}, but "
                        "an earlier one goes beyond it. If they are load cases, give each its own name.",
                        stacklevel=1,
                    )
                    break
        return last


class NamedReader(_ValueReader):
    """One value of `read_named`, by default that of the response's own name."""

    name: str | None = None

    def sought(self, response: str) -> str:
        return f"'{self.name or response} = ...'"

    def extract(self, path: Path, response: str, encoding: str | None) -> Reading:
        values, name = named_readings(path, encoding), self.name or response
        if name not in values and "" not in values:
            raise ValueError(f"nothing was found.{suggestion(name, values)}".rstrip("."))
        cases = _cases(path, encoding, name) if self.take else []
        return self._over_cases(cases or [values.get(name) or values[""]], response)


class JsonReader(_ValueReader):
    """The value at a path such as ``results.modes[0].frequency``. ``[*]`` takes every item of a list."""

    path: str = Field(alias="json")

    def sought(self, response: str) -> str:
        return f"JSON path '{self.path}'"

    def extract(self, path: Path, response: str, encoding: str | None) -> Reading:
        if among_lines := path.stat().st_size > MAX_JSON_CHARACTERS:
            document = read_named(path, encoding)
        else:
            try:
                document = json.loads("".join(read_blocks(path, encoding)))
            except (ValueError, RecursionError) as error:
                document, among_lines = read_named(path, encoding), True
                if not document:
                    raise ValueError(f"it is not JSON: {error}") from None
        keys = [self.path] if isinstance(document, dict) and self.path in document else _keys(self.path)
        cases = []
        for earlier in _cases(path, encoding, keys[0])[:-1] if among_lines and self.take and keys else ():
            with suppress(ValueError):  # an object of another kind
                cases.append(self._at(earlier.value, keys[1:]) if keys[1:] else earlier)
        return self._over_cases([*cases, self._at(document, keys)], response)

    def _at(self, document: Any, keys: list[str]) -> Reading:
        value, unit = _with_unit(_follow(document, keys))
        if keys[-1:] == ["value"] and not unit:
            unit = _with_unit(_follow(document, keys[:-1]))[1]
        return Reading(value, unit, f"at {self.path}")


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
