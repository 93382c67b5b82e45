"""A functional mock-up unit of FMI 2.0: the C file with fmi2.c after it, its description, and a binary."""

import io
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import uuid
import zipfile
from importlib.resources import files
from pathlib import Path
from xml.etree import ElementTree

from surrogate.export.description import SIGNATURE, Description
from surrogate.export.writers import c
from surrogate.export.writers.text import distinct, identifier, one_line

_PLATFORMS = {"win32": ("win", "dll"), "darwin": ("darwin", "dylib"), "linux": ("linux", "so")}


class _NoBinary(Exception):
    """Its text says why."""


def write(description: Description, stem: str) -> tuple[bytes, list[str]]:
    c.check_size(description, "an FMU")
    name = identifier(stem)
    model = c.source(description, name, None, [])
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, model)}}}"
    starts = ", ".join(repr(float(one.start)) for one in description.inputs)
    categories = ", ".join(str(int(bool(one.labels))) for one in description.inputs)
    source = (
        f"{model}\nenum {{ INPUTS = {name.upper()}_INPUTS, OUTSIDE = INPUTS + {name.upper()}_OUTPUTS }};\n"
        f"static int (*const predict)(const double *, double *) = {name}_predict;\n"
        f'static const char guid_of_model[] = "{guid}";\n'
        f"static const double starts[] = {{{starts}}};\n"
        f"static const char is_category[] = {{{categories}}};\n\n"
        + files(__package__).joinpath("fmi2.c").read_text(encoding="utf-8")
    )
    members = {"modelDescription.xml": _xml(description, name, guid), f"sources/{name}.c": source.encode()}
    omissions = []
    try:
        members |= _binary(source, name)
    except _NoBinary as reason:
        omissions.append(
            f"The FMU holds its C source but no binary, since {reason}. Many simulation tools need one. "
            "Install gcc or clang, or name a compiler in CC, and export again."
        )
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.comment = SIGNATURE.encode()
        for path, content in members.items():
            archive.writestr(path, content)
    return data.getvalue(), omissions


def _binary(source: str, name: str) -> dict[str, bytes]:
    """The shared library for this platform, under its path in the archive."""
    if sys.platform not in _PLATFORMS:
        raise _NoBinary(f"FMI has no name for the platform {sys.platform}")
    system, ending = _PLATFORMS[sys.platform]
    named = os.environ.get("CC", "")
    found = [path for path in map(shutil.which, [named] if named else ["cc", "gcc", "clang"]) if path]
    if not (compiler := found[:1] or shlex.split(named)):  # CC may hold options too
        raise _NoBinary("no C compiler was found")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "unit.c").write_text(source, encoding="utf-8")
        # Only the standard's functions are visible, since a program may load two models of one name.
        flags = ["-std=c99", "-O2", "-shared", "-fPIC", "-fvisibility=hidden", "-o", f"unit.{ending}"]
        try:
            done = subprocess.run([*compiler, *flags, "unit.c", "-lm"], cwd=folder, capture_output=True)
        except OSError as error:
            raise _NoBinary(f"{compiler[0]} could not be run ({error.strerror})") from None
        if done.returncode or not (built := Path(folder, f"unit.{ending}")).exists():
            said = " ".join(done.stderr.decode(errors="replace").split())[:200]
            raise _NoBinary(f"{compiler[0]} failed ({said or 'without a message'})")
        return {f"binaries/{system}{64 if sys.maxsize > 2**32 else 32}/{name}.{ending}": built.read_bytes()}


def _xml(description: Description, name: str, guid: str) -> bytes:
    """The ranges are given in words, since a tool may stop a simulation at a variable's `min` or `max`."""

    def add(parent: ElementTree.Element, tag: str, **attributes: object) -> ElementTree.Element:
        given = {key: one_line(str(value)) for key, value in attributes.items() if value != ""}
        return ElementTree.SubElement(parent, tag, given)

    inputs, outputs = description.inputs, description.outputs
    root = add(
        ElementTree.Element("document"),
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=name,
        guid=guid,
        description=" ".join([description.origin, *description.notes]),
        generationTool="voropt",
        variableNamingConvention="flat",
        numberOfEventIndicators=0,
    )
    steps = {"canHandleVariableCommunicationStepSize": "true"}
    for kind, more in (("ModelExchange", {}), ("CoSimulation", steps)):
        interface = add(root, kind, modelIdentifier=name, canGetAndSetFMUstate="true", **more)
        add(add(interface, "SourceFiles"), "File", name=f"{name}.c")
    if units := sorted({one_line(one.unit) for one in description.quantities} - {""}):
        definitions = add(root, "UnitDefinitions")
        for unit in units:
            add(definitions, "Unit", name=unit)
    variables = add(root, "ModelVariables")
    given = [one_line(one.name) or "_" for one in description.quantities]
    names = iter(enumerate(distinct([*given, "outside"])))

    def variable(causality: str, kind: str, text: str, **attributes: object) -> None:
        (reference, own), variability = next(names), "continuous" if kind == "Real" else "discrete"
        about = {"description": text, "causality": causality, "variability": variability}
        add(add(variables, "ScalarVariable", name=own, valueReference=reference, **about), kind, **attributes)

    for one in inputs:
        if one.labels:
            variable("input", "Integer", one.valid, start=0, min=0, max=len(one.labels) - 1)
        else:
            variable("input", "Real", f"valid from {one.valid}", start=one.start, unit=one.unit)
    for output in outputs:
        variable("output", "Real", output.accuracy, unit=output.unit)
    variable("output", "Boolean", "true if an input is outside its valid range, where the model is guessing")
    structure = add(root, "ModelStructure")
    for tag in ("Outputs", "InitialUnknowns"):
        listed = add(structure, tag)
        for index in range(len(inputs), len(variables)):
            add(listed, "Unknown", index=index + 1)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True)
