"""From a subject to one HTML file, which holds its data, its graphs and its script."""

import base64
import hashlib
import json
from datetime import datetime
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from optimizers.record.json_data import strict_json
from problems.errors import printable
from problems.variables import Choice, Integer, Variable, is_named, step_of
from surrogate.export.graph import count_numbers, join
from surrogate.export.writers.javascript import script
from voropt.report.errors import ReportError
from voropt.report.text import fitted
from voropt.whatif.formulas import measures
from voropt.whatif.subject import MOST_NUMBERS, Subject

LONGEST_LABEL = 70  # characters: a truss's weight, written out, would fill the screen
SCRIPTS = ("dom", "designs", "support", "slices", "controls", "results", "kept", "analyses", "start")
# Of a page that is watched: the file beside it that names the newest version, and its own version.
Stamp = tuple[str, str]


def whatif_page(subject: Subject, stamp: Stamp | None = None) -> str:
    listed, judge = measures(subject)
    count = count_numbers([*subject.band, judge]) + 2 * sum(a.x.size + a.y.size for a in subject.analyses)
    if count > MOST_NUMBERS:
        raise ReportError(
            f"This is too large for a page: it takes {count:,} numbers, and the limit is {MOST_NUMBERS:,}. "
            "Save a smaller model with `voropt fit`, such as one of fewer outputs, and give that."
        )
    targets = {"predict": subject.band._asdict(), "judge": {"results": judge}}
    targets["doubt"] = {"doubted": join(here for _, here in subject.doubts)} if subject.doubts else {}
    graphs = script(
        {name: {k: node for k, node in own.items() if node.size} for name, own in targets.items()}
    )
    data = {
        "title": subject.title,
        "variables": [
            _variable(name, one, subject.units.of(name)) for name, one in subject.variables.items()
        ],
        "start": subject.start.tolist(),
        "startName": subject.start_name,
        "truth": subject.truth,
        "responses": [one._asdict() | {"entries": list(one.entries)} for one in subject.responses],
        "entries": subject.band.value.size,
        "measures": [
            about | {key: fitted(about[key], LONGEST_LABEL) for key in {"label", "quantity"} & set(about)}
            for about in listed
        ],
        "analyses": [one._asdict() | {"x": one.x.tolist(), "y": one.y.tolist()} for one in subject.analyses],
        "doubts": [printable(text) for text, _ in subject.doubts],
        "front": subject.front,
    }
    code = [f"const graphs = {graphs};", *map(_script, ("settings", *SCRIPTS))]
    return _rendered(subject.title, subject.notices, data, code, stamp)


def waiting_page(title: str, reason: str, stamp: Stamp | None) -> str:
    """Stands in until a run has enough analyses for a model."""
    return _rendered(title, [reason], {}, [_script("settings")], stamp)


def _variable(name: str, variable: Variable, unit: str) -> dict[str, Any]:
    """`codes` and `labels` list the values of a choice."""
    about: dict[str, Any] = {"name": name, "label": fitted(name, LONGEST_LABEL), "unit": unit}
    about |= {"lower": variable.lower, "upper": variable.upper, "log": getattr(variable, "log", False)}
    if isinstance(variable, Choice):
        about["codes"] = [variable.encode(value) for value in variable.values]
        about["labels"] = [str(value) for value in variable.values]
    about |= {"step": step_of(variable)}
    return about | {"whole": isinstance(variable, Integer), "named": is_named(variable)}


def _script(name: str) -> str:
    return files(__package__).joinpath("templates", f"{name}.js").read_text(encoding="utf-8")


def _rendered(
    title: str, notices: list[str], data: dict[str, Any], code: list[str], stamp: Stamp | None
) -> str:
    """The page may run only its own script, and may load nothing but its stamp."""
    loaders = [jinja2.PackageLoader(package) for package in ("voropt.whatif", "voropt.report.page")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders), autoescape=True, undefined=jinja2.StrictUndefined
    )
    whole = "\n".join(['"use strict";', *code])
    digest = base64.b64encode(hashlib.sha256(whole.encode()).digest()).decode()
    return environment.get_template("whatif.html").render(
        title=printable(title),
        notices=map(printable, notices),
        data=data,
        # With no < in it, no name can end the element that holds the data.
        json=Markup(
            json.dumps(strict_json(data | {"stamp": stamp}), separators=(",", ":")).replace("<", r"\u003c")
        ),
        script=Markup(whole),
        sources=f"'sha256-{digest}'" + " 'self' file:" * bool(stamp),
        watched=bool(stamp),
        version=version("voropt"),
        written=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M:%S %Z"),
    )
