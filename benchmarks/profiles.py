"""Data profiles (Moré and Wild, 2009): the share of runs solved within each number of analyses."""

from pathlib import Path

import numpy as np

from .peers import PEERS
from .scoring import Scores

PEER_COLOURS = dict(zip(PEERS, ["#999999", "#56b4e9", "#009e73", "#cc79a7", "#e69f00"], strict=True))
OUR_COLOURS = ["#0b3c8c", "#d55e00", "#cc79a7", "#000000", "#7b3294", "#8c510a"]


def draw_profiles(scores: Scores, title: str, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.set_prop_cycle(color=OUR_COLOURS)
    counts = np.arange(max(run.budget for label in scores.runs for run in scores.of(label)) + 1)
    for label in sorted(scores.runs, key=scores.solved, reverse=True):
        style = {"color": PEER_COLOURS[label], "linewidth": 1.4} if label in PEERS else {"linewidth": 2.4}
        axes.step(counts, [scores.solved(label, n) for n in counts], where="post", label=label, **style)
    axes.set(title=title, xlabel="Analyses", ylabel="Runs solved", xlim=(0, counts[-1]), ylim=(0, 1.01))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=130)
