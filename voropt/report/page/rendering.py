"""From templates and figures to one HTML file that loads nothing and runs nothing."""

import base64
import io
import warnings
from datetime import datetime
from importlib.metadata import version
from typing import Any

import jinja2
import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from optimizers.findings import Finding
from problems.errors import printable
from voropt.report.page.missing import Missing, attempt
from voropt.report.text import count, number, percent

__all__ = ["Missing", "attempt", "embed", "render"]

# Text stays text, which is smaller than outlines, and lets the browser find glyphs for any script.
_SVG: Any = {"svg.fonttype": "none", "svg.hashsalt": "voropt", "svg.image_inline": True, "savefig.bbox": None}


def embed(figure: Figure) -> str:
    """The figure as the address of an image."""
    data = io.BytesIO()
    with matplotlib.rc_context(_SVG), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(
            data, format="svg", dpi=150, metadata=dict.fromkeys(("Date", "Creator", "Type", "Format"))
        )
    return "data:image/svg+xml;base64," + base64.b64encode(data.getvalue()).decode()


def render(template: str, failing: bool = False, **content: Any) -> str:
    """If the analyses keep `failing`, no finding on the page advises a larger budget."""

    def finalize(value: Any) -> Any:
        if failing and isinstance(value, Finding):
            value = value.amid_failures()
        return value if isinstance(value, Markup) else printable(value)

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("voropt.report.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=finalize,
    )
    environment.filters.update(number=number, percent=percent, count=count, embed=lambda f: Markup(embed(f)))
    written = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z")
    return environment.get_template(template).render(version=version("voropt"), written=written, **content)
