"""Graphs as JavaScript functions, for the what-if page."""

import base64
from collections.abc import Mapping
from importlib.resources import files

from surrogate.export.graph import ELEMENTWISE, Node
from surrogate.export.writers.statements import Body, Language, Tables

_NAMES = {"minimum": "min", "maximum": "max", "power": "pow"}
_FUNCTIONS = {
    name: f"Math.{_NAMES.get(name, name.replace('arc', 'a'))}"
    for name in ELEMENTWISE.keys() - {"erfc", "rint"}
}
_LANGUAGE = Language("const", "let", "let", "{} | 0", "NaN", "Infinity", _FUNCTIONS)


def script(functions: Mapping[str, Mapping[str, Node]]) -> str:
    """An expression for an object of these functions. Each takes x, and an array for each target."""
    tables, lines = Tables("table"), []
    for name, targets in functions.items():
        body = Body(targets, _LANGUAGE, tables)
        lines += [
            f"{name}: (() => {{",
            *(f"const {v} = new Float64Array({n});" for v, n in body.work.items()),
        ]
        lines += [f"return (x, {', '.join(targets)}) => {{", *body.lines, "};", "})(),"]
    constants = []
    for name, values in tables.arrays.items():
        kind, layout = ("Int32Array", "<i4") if values.dtype.kind == "i" else ("Float64Array", "<f8")
        encoded = base64.b64encode(values.astype(layout).tobytes()).decode()
        constants.append(f'const {name} = new {kind}(decoded("{encoded}"));')
    own = files(__package__).joinpath("operations.js").read_text(encoding="utf-8")
    return "\n".join(["(() => {", own, *constants, "return {", *lines, "};", "})()"])
