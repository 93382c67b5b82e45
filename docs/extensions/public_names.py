"""The directive ``public-names``, which documents all of a package's ``__all__`` from the docstrings."""

import inspect
import re
from importlib import import_module
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

# A name that several packages export is documented under the first of them.
PACKAGES = ("problems", "optimizers", "surrogate", "voropt")

# The other members of these classes serve voropt itself.
MEMBERS = {"Problem": "assess", "Program": "", "Real": "", "Integer": "", "Choice": ""}

NAMES = r"\*{0,2}\w+(?:, \*{0,2}\w+)*"
ENTRY = re.compile(rf"({NAMES})(?: ?: (.+))?")
SETTING = re.compile(r"[a-z_]+: ")


def home(package: str, name: str) -> str:
    value = getattr(import_module(package), name)
    for other in map(import_module, PACKAGES):
        if name in other.__all__ and getattr(other, name) is value:
            return other.__name__
    return package


def directive(package: str, name: str) -> str:
    value = getattr(import_module(package), name)
    if not inspect.isclass(value):
        return f".. auto{'function' if callable(value) else 'data'}:: {name}"
    if issubclass(value, BaseException):
        return f".. autoexception:: {name}\n   :show-inheritance:"
    if name in MEMBERS:
        return f".. autoclass:: {name}" + (f"\n   :members: {MEMBERS[name]}" if MEMBERS[name] else "")
    return f".. autoclass:: {name}\n   :members:\n   :inherited-members:"


class PublicNames(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        (package,) = self.arguments
        homes = {name: home(package, name) for name in sorted(import_module(package).__all__, key=str.lower)}
        blocks = [f".. module:: {package}"]
        if borrowed := [f":py:obj:`~{at}.{name}`" for name, at in homes.items() if at != package]:
            blocks.append(f"These can also be imported from ``{package}``: {', '.join(borrowed)}.")
        blocks += [directive(package, name) for name, at in homes.items() if at == package]
        return self.parse_text_to_nodes("\n\n".join(blocks))


def skip_foreign(app: Sphinx, what: str, name: str, member: Any, skip: bool, options: Any) -> bool | None:
    """Leave out what a class only inherits from another library, such as scikit-learn's metadata routing."""
    module = getattr(getattr(member, "fget", member), "__module__", None) or ""
    return True if module.partition(".")[0] not in PACKAGES else None


def as_definitions(app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Rewrite NumPy's sections, and paragraphs of ``setting: meaning`` lines, as definition lists.

    Napoleon cannot: it takes what follows ``name :`` for a type, where these docstrings put the meaning.
    """
    written: list[str] = []
    in_section = in_settings = False
    for before, line, after in zip(["", *lines], lines, [*lines[1:], ""], strict=False):
        if not before:
            in_settings = bool(SETTING.match(line))
        if line.startswith("---"):
            continue
        if after.startswith("---"):
            in_section = True
            written += ["", f".. rubric:: {line}", ""]
        elif (in_section or in_settings) and (entry := ENTRY.fullmatch(line)):
            names, meaning = entry.groups()
            written += ["", ", ".join(f"``{each}``" for each in names.split(", "))]
            if meaning:
                is_type = not meaning.endswith(".") and re.match(r" {4}[A-Z0-9]", after)
                written.append(f"    {meaning}{'.' if is_type else ''}")
        elif in_settings and line:
            written.append(f"    {line.strip()}")
        else:
            written.append(line)
    lines[:] = [*written, ""]


def setup(app: Sphinx) -> None:
    app.add_directive("public-names", PublicNames)
    app.connect("autodoc-skip-member", skip_foreign)
    app.connect("autodoc-process-docstring", as_definitions)
