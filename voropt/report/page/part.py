"""Pictures of the part at the start and at the best design: the solver's own, and a field on its mesh."""

import base64
import importlib.util
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from optimizers.record.analysis import Analysis
from voropt.report.errors import ReportError
from voropt.report.numbers.run import Run, find_among
from voropt.report.page.missing import Missing, attempt
from voropt.studyfile.schema import IMAGE_TYPES

HALF_PAGE = (760, 600)  # pixels, at which a view's text can still be read beside another
LARGEST = 10 * 2**20  # bytes of one image, so that the report can still be sent by mail


def describe_part(run: Run) -> list[dict[str, Any]]:
    """A row for each picture. Its `cells` have a caption, and an image's address or why there is none."""
    if run.result is None or not run.problem.has_best:
        return []
    best = next(analysis for analysis in run.record.analyses if analysis.number == run.best.number)
    designs = {run.start: "The start"} if run.start else {}
    designs[best] = f"The {run.best_name}"
    rows = [(name, [attempt(_own_image, run, one, name) for one in designs]) for name in run.showing.images]
    if (response := _leading_field(run)) and importlib.util.find_spec("pyvista"):
        rows.append((response, _fields(run, list(designs), response)))
    captions = [f"{label}, analysis {analysis.number}" for analysis, label in designs.items()]
    return [{"name": name, "cells": list(zip(captions, images, strict=True))} for name, images in rows]


def _own_image(run: Run, analysis: Analysis, name: str) -> str:
    try:
        path = find_among(run.folders_of(analysis), name)
        if not 0 < path.stat().st_size <= LARGEST:
            raise ValueError(f"it is empty, or larger than {LARGEST >> 20} MB")
        return _address(path)
    except (ValueError, OSError) as error:
        raise ReportError(f"{name} cannot be shown: {str(error).rstrip('.')}.") from None


def _leading_field(run: Run) -> str | None:
    """Of the responses from a mesh, only the one in the tightest limit: each takes seconds to draw."""
    checks = sorted(run.best.checks, key=lambda check: check.margin)
    names = [*(name for check in checks for name in check.constraint.names), *run.problem.objective_names]
    return next((name for name in (*names, *run.showing.fields) if name in run.showing.fields), None)


def _fields(run: Run, analyses: Sequence[Analysis], response: str) -> list[str | Missing]:
    from voropt.views.field import Field, field_scene, find_field
    from voropt.views.viewing import show

    found = [attempt(find_field, run, analysis, response, None) for analysis in analyses]

    def draw(field: Field, analysis: Analysis) -> str:
        alike = [one for one in found if isinstance(one, Field)]
        scene = replace(field_scene(field, f"Analysis {analysis.number}", alike), size=HALF_PAGE)
        with tempfile.TemporaryDirectory(prefix="voropt-report-") as folder:
            show(scene, path := Path(folder, "field.png"))
            return _address(path)

    return [attempt(draw, field, analysis) for field, analysis in zip(found, analyses, strict=True)]


def _address(path: Path) -> str:
    """As an image's source, even an SVG runs no script."""
    return f"data:{IMAGE_TYPES[path.suffix.lower()]};base64,{base64.b64encode(path.read_bytes()).decode()}"
