"""The settings of the manual's site, which ``make docs`` builds into build/docs."""

import sys
import tomllib
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE.parent), str(HERE / "extensions")]

project = "voropt"
release = tomllib.loads((HERE.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "navigation",
    "public_names",
    "command_help",
    "kinds_of_finding",
]

# Headings get the anchors that code hosts give them, so one link serves both.
myst_heading_anchors = 6
smartquotes = False  # it would turn the -- of an option into a dash
highlight_language = "none"

default_role = "py:obj"  # in a docstring, `name` is code, and a link if the reference has it
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"voropt {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["style.css"]
html_css_files = ["style.css"]
