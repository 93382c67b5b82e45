"""Builds the site's sidebar from the tables in index.md, which can then stay plain Markdown.

Each ``##`` heading there is a part of the manual. A table row that begins with a link puts that page in the
part, under the link's text. Sphinx warns of any page that no row lists.
"""

import re

from sphinx.application import Sphinx

PART = re.compile(r"^## (.+)\n((?:(?!## ).*\n)*)", re.MULTILINE)
ROW = re.compile(r"^\| \[([^]]+)\]\(([\w/-]+)\.(?:md|rst)\)", re.MULTILINE)


def toctree(caption: str, body: str) -> str:
    entries = "".join(f"{title} <{page}>\n" for title, page in ROW.findall(body))
    return f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n" if entries else ""


def add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        source[0] += "".join(toctree(*part) for part in PART.findall(source[0] + "\n"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_sidebar)
