"""Tecplot's ASCII files: zones of points or of blocks, ordered or with finite elements."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import prod

from voropt.tables.cells import HEAD, Cell, Row
from voropt.tables.errors import TableError, check_size, counted
from voropt.tables.layout import Layout

_VARIABLES = re.compile(r"\s*variables\s*=", re.IGNORECASE)
_RECORD = re.compile(
    r"\s*(zone\b|text\b|geometry\b|customlabels|datasetauxdata|varauxdata|(?:title|filetype|variables)(?=\s*=))",
    re.IGNORECASE,
)
_DATA = re.compile(r"\s*(?:[-+]?\.?\d|[-+]?(?:nan|inf)\b|\*\*)", re.IGNORECASE)
_NAME = re.compile(r""""((?:[^"\\]|\\.)*)"|'([^']*)'|([^\s,\\]+)""")
_SETTING = re.compile(r'(\w+)\s*=\s*(?:"([^"]*)"|(\([^)]*\)|\[[^\]]*\]|[^\s,]+))')
_UNREAD = ("VARSHARELIST", "PASSIVEVARLIST", "D")


@dataclass
class _Record:
    keyword: str
    line: int
    text: str
    data: list[tuple[int, list[str]]] = field(default_factory=list)  # each line's number and values

    @property
    def settings(self) -> dict[str, str]:
        return {key.upper(): quoted or bare for key, quoted, bare in _SETTING.findall(self.text)}


def read_tecplot(lines: list[str], notes: list[str]) -> Layout | None:
    head = [line for line in lines[:HEAD] if line.strip()[:1] not in ("", "#")]
    zoned = any(re.match(r"\s*zone\b.*=", line, re.IGNORECASE) for line in head)
    if not (head and _RECORD.match(head[0]) and (zoned or any(map(_VARIABLES.match, head)))):
        return None
    records = list(_records(lines))
    listed = {tuple(_names(each.text)) for each in records if each.keyword == "variables"}
    if len(listed) > 1:
        raise TableError("Its VARIABLES change from one zone to another. Keep one table in a file.")
    zones = [each for each in records if each.data and each.keyword not in ("text", "geometry")]
    if not zones:
        raise TableError("It has no rows of data.")
    names = list(listed.pop()) if listed else None
    parts = [_points(zone, len(names or zone.data[0][1])) for zone in zones]
    added = _zone_columns(zones)
    rows = [
        Row(row.line, row.cells + [labels[i] for labels in added.values()])
        for i, part in enumerate(parts)
        for row in part
    ]
    if len({len(row.cells) for row in rows}) > 1:
        raise TableError("Its zones differ in their number of columns. Add a VARIABLES line.")
    if len({row.line for row in rows}) < len(rows):
        rows = [row._replace(line=number) for number, row in enumerate(rows, 1)]
        notes.append("Its points do not have a line each, so 'line' here counts the points.")
    if added:
        notes.append(
            f"Read {counted(len(zones), 'zone')}, which the added column {[*added][0]!r} tells apart."
        )
        names = [*(names or [""] * (len(rows[0].cells) - len(added))), *added]
    return Layout(names, rows, added=list(added))


def _records(lines: list[str]) -> Iterator[_Record]:
    record, total = _Record("", 0, ""), 0
    for number, line in enumerate(lines, 1):
        if line.strip()[:1] in ("", "#"):
            continue
        if found := _RECORD.match(line):
            yield record
            record = _Record(found[1].lower(), number, line[found.end() :])
        elif record.data or _DATA.match(line):
            values: list[str] = []
            for token in line.replace(",", " ").split():
                count, star, value = token.partition("*")  # 3*0.5 is three values
                repeats = int(count) if star and count.isdecimal() and len(count) < 12 and value else 0
                total += repeats or 1
                check_size(total, 0)
                values += [value] * repeats or [token]
            record.data.append((number, values))
        else:
            record.text += f" {line}"
    yield record


def _names(text: str) -> list[str]:
    text = text.strip().removeprefix("=")
    if "," in text and '"' not in text and "'" not in text:
        return [name.strip() for name in text.split(",") if name.strip()]
    return [(double or single or bare).replace('\\"', '"') for double, single, bare in _NAME.findall(text)]


def _points(zone: _Record, width: int) -> list[Row]:
    given = zone.settings if zone.keyword == "zone" else {}
    where = f"The zone at line {zone.line}" if zone.keyword == "zone" else "The table"
    if any(key in given for key in _UNREAD) or "CELLCENTERED" in zone.text.upper():
        raise TableError(f"{where} shares variables, or holds some at cell centres. Write all at the nodes.")
    nodes = given.get("NODES", given.get("N", ""))
    sizes = [int(size) for size in ([nodes] if nodes else map(given.get, "IJK")) if size and size.isdecimal()]
    values = [(line, value) for line, some in zone.data for value in some]
    count = prod(sizes) if sizes else len(values) // width
    packing = given.get("DATAPACKING", given.get("F", "")).upper()
    by_line = all(len(some) == width for _, some in zone.data[: count if nodes else None])
    if not packing and not by_line:
        raise TableError(
            f"{where} does not have {width} values on each line. Correct it, or give the zone "
            "DATAPACKING=POINT or DATAPACKING=BLOCK."
        )
    if len(values) < count * width or len(values) > count * width and not nodes:  # elements follow nodes
        raise TableError(
            f"{where} has {counted(len(values), 'value')}, where {counted(count, 'point')} of {width} "
            f"variables take {count * width:,}. Check that the file is complete."
        )
    if "BLOCK" in packing:
        points = [values[i : count * width : count] for i in range(count)]
    else:
        points = [values[i * width : (i + 1) * width] for i in range(count)]
    return [Row(point[0][0], [value for _, value in point]) for point in points]


def _zone_columns(zones: list[_Record]) -> dict[str, list[Cell]]:
    """What tells several zones apart: their times if these do, or else their titles."""
    times: list[Cell] = [zone.settings.get("SOLUTIONTIME", "") for zone in zones]
    titles: list[Cell] = [zone.settings.get("T") or f"zone {i}" for i, zone in enumerate(zones, 1)]
    if len(zones) == 1:
        return {}
    if all(times) and len(set(times)) > 1:
        return {"solution time": times} | ({} if len(set(times)) == len(zones) else {"zone": titles})
    return {"zone": titles if len(set(titles)) > 1 else [f"zone {i + 1}" for i in range(len(zones))]}
