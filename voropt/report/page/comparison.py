"""The report of a comparison of surrogates."""

from importlib.metadata import version
from typing import TYPE_CHECKING

from surrogate.comparison import display
from surrogate.comparison.result import Comparison
from voropt.report.figures.learning import draw_learning
from voropt.report.figures.parity import MOST_PANELS, draw_parity
from voropt.report.numbers.sensitivities import of_comparison
from voropt.report.page.rendering import attempt, render
from voropt.report.page.sensitivities import section

if TYPE_CHECKING:
    import pandas as pd

MOST_DETAILED = 12  # outputs with figures of their own


def comparison_page(comparison: Comparison, curves: "pd.DataFrame", title: str) -> str:
    outputs = display.shown_outputs(comparison)
    sections = [
        {
            "output": output,
            "is_pass_fail": output in comparison._data.pass_fail,
            "cells": display.cells(comparison, output),
            "failures": display.failures(comparison, output),
            "parity": attempt(draw_parity, comparison, [output]) if k < MOST_DETAILED else None,
            "learning": attempt(draw_learning, curves, [output]) if k < MOST_DETAILED else None,
        }
        for k, output in enumerate(outputs)
    ]
    others = outputs[MOST_DETAILED:MOST_PANELS]
    return render(
        "comparison.html",
        title=title,
        comparison=comparison,
        outputs=outputs,
        display=display,
        detailed=sections[:MOST_DETAILED],
        others=sections[MOST_DETAILED:],
        others_parity=attempt(draw_parity, comparison, others) if others else None,
        sensitivities=attempt(section, of_comparison, comparison),
        versions={name: version(name) for name in ("voropt", "numpy", "scipy", "scikit-learn")},
    )
