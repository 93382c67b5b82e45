"""Nodal results in CalculiX's .frd files, in their text form."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from problems.arrays import Array
from problems.errors import shorten, suggestion
from problems.external.text import read_lines

_VALUE = re.compile(r"-?\d\.\d+E[-+]\d{2,3}?(?=\d\.|[ -]|$)|-?NaN|-?INF", re.IGNORECASE)
_MISES = "STRESS_Mises"


@dataclass
class _Block:
    """One field at one time. `step` counts the steps that wrote results, from 1."""

    name: str
    step: int
    kind: str  # static, frequency, buckling, ...
    line: int
    components: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)

    def has(self, name: str) -> bool:
        return name in (self.name, *self.components) or (name, self.name) == (_MISES, "STRESS")


def read_frd(path: Path, name: str, step: int | None, whole: bool) -> Iterator[tuple[int, str, Array]]:
    """The field (nodes, components) at each time of `step`, or of the file, after its step and its place.

    `name` may also be a component, such as ``D3``, or ``STRESS_Mises``. A tensor cannot be taken `whole`.
    """
    for block in _blocks_with(path, name, step):
        yield block.step, f"step {block.step}, the block at line {block.line}", _field(block, name, whole)


def read_at_nodes(path: Path, name: str, step: int | None, whole: bool) -> tuple[int, list[int], Array]:
    """The step, the nodes' numbers and the field, at the end of `step` or else of the first that has it."""
    step = step or next(_blocks_with(path, name, None)).step
    (block,) = deque(_blocks_with(path, name, step), maxlen=1)
    return step, [int(row[3:13]) for row in block.rows if row.startswith(" -1")], _field(block, name, whole)


def _blocks_with(path: Path, name: str, step: int | None) -> Iterator[_Block]:
    names: dict[str, None] = {}
    kinds: set[str] = set()
    for block in _blocks(path):
        names |= dict.fromkeys([block.name, *block.components] + [_MISES] * block.has(_MISES))
        if block.has(name) and step in (None, block.step):
            kinds.add(block.kind)
            if len(kinds) > 1:
                raise ValueError("steps of different kinds wrote it. Choose one with step, counted from 1")
            yield block
    if not kinds:
        where = f" in step {step}" if name in names else ""
        hint = "" if where else suggestion(name, names)
        raise ValueError(
            f"there is no such field{where}.{hint} The fields are: {shorten(', '.join(names), 300)}"
        )


def _field(block: _Block, name: str, whole: bool) -> Array:
    numbers = [float(token) for row in block.rows for token in _VALUE.findall(row, 13)]
    nodes = sum(row.startswith(" -1") for row in block.rows)
    if len(numbers) != nodes * len(block.components):
        raise ValueError(f"the block at line {block.line} does not hold a number for each component")
    table = np.array(numbers).reshape(nodes, len(block.components))
    if name == _MISES:  # sqrt(sum (s_ii - s_jj)^2 / 2 + 3 sum s_ij^2)
        normal, shear = table[:, :3] - table[:, [1, 2, 0]], table[:, 3:]
        return np.asarray(np.sqrt((normal**2).sum(axis=1) / 2 + 3 * (shear**2).sum(axis=1)))
    if name != block.name:
        return table[:, block.components.index(name)]
    if whole and len(block.components) > 3:
        parts = block.components + [_MISES] * block.has(_MISES)
        raise ValueError(f"it has several parts. Give one as the field: {shorten(', '.join(parts), 200)}")
    return table


def _blocks(path: Path) -> Iterator[_Block]:
    block, stated, latest, steps, kind = None, "", ("", ""), 0, ""
    for number, line in enumerate(read_lines(path, "latin-1"), 1):
        if line.startswith((" -1", " -2")):
            if block:
                block.rows.append(line)
        elif line.startswith(("    2C", "  100C")):
            if line[73:75].strip() in ("2", "3"):
                raise ValueError("it is binary. Ask for results with *NODE FILE and *EL FILE, not OUTPUT")
            kind = line[56:58]
        elif line.startswith("    1PSTEP"):
            stated = line.split()[-1]
        elif line.startswith(" -4"):
            # CalculiX numbers every buckling step 1, so a change of kind starts a step too.
            steps, latest = steps + ((stated, kind) != latest), (stated, kind)
            block = _Block(line[5:13].strip(), steps, kind, number)
        elif line.startswith(" -5") and block and line[33:38].strip() != "1":  # 1: left to the viewer
            block.components.append(line[5:13].strip())
        elif line.startswith(" -3") and block:
            yield block
            block = None
        elif line.strip() == "9999":
            return
    raise ValueError("it lacks the last line, 9999, of a finished .frd file")
