"""One C99 file that needs only libm."""

import re
import textwrap

import numpy as np

from surrogate.export.description import Description
from surrogate.export.errors import too_large
from surrogate.export.graph import Node, count_numbers, ordered
from surrogate.export.writers.statements import Body, Language, Tables
from surrogate.export.writers.text import identifier, one_line

MOST_NUMBERS = 3_000_000  # about 65 MB of source, for which gcc needs a gigabyte of memory
# @ stands for the model's name, and $ for the most sites that any of its blends has.
_OWN_FUNCTIONS = {
    "minimum": "static double @_minimum(double a, double b) { return b < a ? b : a; }",
    "maximum": "static double @_maximum(double a, double b) { return b > a ? b : a; }",
    "dot": """\
static double @_dot(const double *table, long start, const double *v, long n)
{
    double even = 0.0, odd = 0.0; /* two sums, so that one need not wait for the other */
    long j = 0;
    for (table += start; j + 1 < n; j += 2) {
        even += table[j] * v[j];
        odd += table[j + 1] * v[j + 1];
    }
    return j < n ? even + odd + table[j] * v[j] : even + odd;
}""",
    "gap": """\
static inline double @_gap(const double *table, long start, const double *v, long n)
{
    double sum = 0.0;
    for (long j = 0; j < n; j++) sum += (table[start + j] - v[j]) * (table[start + j] - v[j]);
    return sum;
}""",
    "depths": """\
/* How deep the point lies in each site's doubled Voronoi cell, from its squared distances s. It is outside,
   at depth 1, if another site lies in the ball whose diameter joins it to this one. Only a nearer site can,
   so the sites are sorted into shells by their distance, and tried from the innermost. */
static void @_depths(const double *sites, long count, long n, const double *s, double *depth)
{
    long shell[$], order[$], end[$ + 1] = {0};
    double low = s[0], high = s[0], scale;
    for (long k = 1; k < count; k++) {
        low = s[k] < low ? s[k] : low;
        high = s[k] > high ? s[k] : high;
    }
    scale = (double)(count - 1) / (high - low + 1e-300);
    for (long k = 0; k < count; k++) {
        const double place = (s[k] - low) * scale;
        shell[k] = place > 0.0 ? (long)place : 0;
        end[shell[k] + 1]++;
    }
    for (long k = 1; k < count; k++) end[k] += end[k - 1];
    for (long k = 0; k < count; k++) order[end[shell[k]]++] = k;
    for (long k = 0; k < count; k++) {
        double excess = -1.0; /* twice the depth, less 1. It stays below 0 only for the nearest site */
        for (long m = 0; excess < 1.0 && m < (excess < 0.0 ? count : end[shell[k]]); m++) {
            const double apart = @_gap(sites, order[m] * n, sites + k * n, n);
            const double own = apart > 1e-200 ? (s[k] - s[order[m]]) / apart : -1.0;
            excess = own > excess ? own : excess;
        }
        depth[k] = excess < 1.0 ? 0.5 + 0.5 * excess : 1.0;
    }
}""",
}
_LANGUAGE = Language("const double", "double", "long", "(long){}", "(double)NAN", "HUGE_VAL", {"abs": "fabs"})


def write(description: Description, stem: str) -> tuple[bytes, list[str]]:
    name, std, omissions = identifier(stem), description.checked_std(), []
    check_size(description, "a C file")
    if std is not None and (count := count_numbers([description.value, std])) > MOST_NUMBERS:
        std = None
        omissions.append(
            f"The file has no {name}_std, since the standard errors would take {count:,} numbers and the "
            f"limit is {MOST_NUMBERS:,}. Those of `--model voronoi` take far fewer."
        )
    return source(description, name, std, omissions).encode(), omissions


def check_size(description: Description, kind: str) -> None:
    if (count := count_numbers([description.value])) > MOST_NUMBERS:
        raise too_large(kind, f"it has {count:,} numbers, and the limit is {MOST_NUMBERS:,}", ".onnx")


def source(description: Description, name: str, std: Node | None, notes: list[str]) -> str:
    """Every name that the file defines begins with `name`, so that several models can be in one program."""
    own = {operation: f"{name}_{operation}" for operation in _OWN_FUNCTIONS}
    language, tables = _LANGUAGE._replace(functions={**_LANGUAGE.functions, **own}), Tables(f"{name}_table")
    results = {"predict": description.value} | ({} if std is None else {"std": std})
    bodies = {
        f"int {name}_{verb}(const double *x, double *y)": Body(
            {"y": node, "outside": description.outside}, language, tables
        )
        for verb, node in results.items()
    }
    called = {operation for body in bodies.values() for operation in body.called}
    called |= {"gap"} if "depths" in called else set()
    sites = max((node.size for node in ordered(results.values()) if node.operation == "depths"), default=0)
    stack = 8 * (max(sum(body.work.values()) for body in bodies.values()) + 3 * sites)
    functions = (text for operation, text in _OWN_FUNCTIONS.items() if operation in called)
    sizes = {"INPUTS": len(description.inputs), "OUTPUTS": len(description.outputs)}
    parts = [
        _heading(description, list(bodies), stack, notes),
        "#include <math.h>",
        "\n".join(f"#define {name.upper()}_{what} {size}" for what, size in sizes.items()),
        "\n".join(f"{signature};" for signature in bodies),
        *(_table(table, values) for table, values in tables.arrays.items()),
        *(text.replace("@", name).replace("$", str(sites)) for text in functions),
        *(_function(signature, body) for signature, body in bodies.items()),
    ]
    return "\n\n".join(parts) + "\n"


def _heading(description: Description, signatures: list[str], stack: int, notes: list[str]) -> str:
    lines = [description.origin, "", *(f"    {signature};" for signature in signatures), ""]
    written = "the outputs, or their standard errors," if signatures[1:] else "the outputs"
    lines += textwrap.wrap(
        f"A call writes {written} to y. It returns 1 if an input is outside its valid range, where the model "
        "is guessing, and else 0. y is NaN if an input is not finite, or is no label's index. Nothing is "
        f"allocated or kept between calls, and the arrays on the stack take {stack:,} bytes. Link with -lm, "
        "and do not compile with -ffast-math.",
        100,
    )
    lines += ["", *(f"x[{i}]  {one.name}: {one.valid}" for i, one in enumerate(description.inputs))]
    lines += ["", *(f"y[{j}]  {one.name}: {one.accuracy}" for j, one in enumerate(description.outputs))]
    lines += [line for note in (*description.notes, *notes) for line in ("", *textwrap.wrap(note, 100))]
    # No name may end the comment, open another, form a trigraph, or join its line to the next.
    safe = (re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", one_line(line)) for line in lines)
    return "\n".join(["/*", *(re.sub(r"\\$", r"\\.", f" * {line}".rstrip()) for line in safe), " */"])


def _table(name: str, values: np.ndarray) -> str:
    entries = list(map(repr, values.tolist()))
    rows = (", ".join(entries[start : start + 5]) for start in range(0, len(entries), 5))
    kind = "long" if values.dtype.kind == "i" else "double"
    return f"static const {kind} {name}[{len(entries)}] = {{\n    " + ",\n    ".join(rows) + "\n};"


def _function(signature: str, body: Body) -> str:
    arrays = [f"double {name}[{size}];" for name, size in {"outside": 1, **body.work}.items()]
    lines = [*arrays, *body.lines, "return outside[0] > 0.0;"]
    return "\n".join([signature, "{", *(f"    {line}" for line in lines), "}"])
