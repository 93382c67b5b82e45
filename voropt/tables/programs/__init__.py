"""Layouts that only their own program writes, and that the general rules would misread.

To add one, write a function that returns None for any other text, and list it in `_READERS`.
"""

import re

from voropt.tables.errors import check_size
from voropt.tables.layout import Layout
from voropt.tables.programs.comsol import read_comsol
from voropt.tables.programs.dakota import read_dakota
from voropt.tables.programs.fluent import read_fluent
from voropt.tables.programs.openfoam import read_openfoam
from voropt.tables.programs.tecplot import read_tecplot
from voropt.tables.programs.xflr5 import read_xflr5

_DRESSING = re.compile(r"\x1b\[[0-9;]*m|\x00|^```\w*$", re.MULTILINE)  # from a terminal or a web page
_READERS = (read_tecplot, read_comsol, read_xflr5, read_fluent, read_dakota, read_openfoam)


def program_layout(text: str, notes: list[str]) -> Layout | None:
    check_size(text.count("\n"), 0)
    lines = _DRESSING.sub("", text).replace("\xa0", " ").split("\n")
    return next((layout for reader in _READERS if (layout := reader(lines, notes))), None)
