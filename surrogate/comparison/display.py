"""A comparison as text and as HTML, from the same cells."""

import math
import re
import textwrap
from collections import Counter
from html import escape
from typing import Any

from surrogate.comparison.rankings import Rankings
from surrogate.core.catalogue import listing
from surrogate.core.components import MANY_OUTPUTS

HEADERS = ("", "model", "RMSE", "NRMSE", "largest error", "R²", "time")
PASS_FAIL_HEADERS = ("", "model", "Brier score", "skill", "wrong calls", "too sure", "time")
WINNER_HEADERS = ("output", "best", "NRMSE", "R²", "usable", "as good")
LEGEND = "* cannot be told apart from the best; ± spread over folds; NRMSE = RMSE / std."
PASS_FAIL_LEGEND = "Brier score = mean (probability - outcome)²; skill: 0 for the base rate, 1 at best."
WORST_OUTPUTS = 12  # shown of a curve or field, since a table for each of its outputs could not be read
_WIDTH = 100


def summary(comparison: Rankings) -> str:
    rows, folds = len(comparison.folds), comparison.folds.max() + 1
    at = f" at {cheap.column}={cheap.true}" if (cheap := comparison._data.cheap) else ""
    inputs = listing(comparison.inputs, 30)
    return f"{rows:,} rows{at} in {folds} folds. Inputs: {inputs}.{_overview(comparison)}"


def headers(comparison: Rankings, output: str) -> tuple[str, ...]:
    return PASS_FAIL_HEADERS if output in comparison._data.pass_fail else HEADERS


def legend(comparison: Rankings) -> str:
    return f"{LEGEND} {PASS_FAIL_LEGEND}" if comparison._data.pass_fail else LEGEND


def cells(comparison: Rankings, output: str) -> list[tuple[str, ...]]:
    """A row of text under `headers` for each model that did not fail."""
    ranking = comparison.ranking(output)
    return [
        (
            str(row.rank),
            row.model + (" *" if row.tied else ""),
            *_scores(comparison, output, row),
            f"{row.seconds:.2f} s" if row.seconds < 9.995 else f"{row.seconds:.0f} s",
        )
        for row in ranking[ranking["failure"].isna()].itertuples()
    ]


def _scores(comparison: Rankings, output: str, row: Any) -> tuple[str, ...]:
    if output in comparison._data.pass_fail:
        found = comparison._chances(output, row.model)
        wrong, too_sure = f"{found['wrong']:,} of {found['rows']:,}", "YES" if found["too_sure"] else "no"
        return _number(found["brier"], 3), f"{found['skill']:.2f}", wrong, too_sure
    rmse, largest = _with_spread(row.rmse, row.rmse_spread), _with_spread(row.max_error, row.max_error_spread)
    return rmse, _number(row.nrmse, 3), largest, _r2(row.r2)


def shown_outputs(comparison: Rankings) -> list[str]:
    """All of them; or of a curve or field, those whose best model does worst."""
    if len(comparison.winners) <= MANY_OUTPUTS:
        return comparison.outputs
    best = comparison.table.drop_duplicates("output")
    errors = best["nrmse"].fillna(0).where(best["failure"].isna(), math.inf)
    return best["output"][errors.nlargest(WORST_OUTPUTS).index].tolist()


def _overview(comparison: Rankings) -> str:
    """What `shown_outputs` leaves out, in sentences."""
    if len(comparison.winners) <= MANY_OUTPUTS:
        return ""
    wins = Counter(winner for winner in comparison.winners.values() if winner).most_common()
    return (
        f" Of {len(comparison.winners):,} outputs, {sum(comparison.usable.values()):,} have a usable model. "
        f"The best is {listing(f'{name} for {count:,}' for name, count in wins) or 'none'}. "
        f"The {WORST_OUTPUTS} with the largest errors are shown."
    )


def winner_cells(comparison: Rankings) -> list[tuple[str, ...]]:
    """A row of text under `WINNER_HEADERS` for each output that is shown."""
    rows: list[tuple[str, ...]] = []
    for output in shown_outputs(comparison):
        ranking, winner = comparison.ranking(output), comparison.winners[output]
        scores = _number(ranking["nrmse"][0], 3), _r2(ranking["r2"][0])
        tied = listing(ranking["model"][ranking["tied"]], 3)
        rows.append((output, winner or "-", *scores, "yes" if comparison.usable[output] else "NO", tied))
    return rows


def failures(comparison: Rankings, output: str) -> list[str]:
    failed = comparison.ranking(output).dropna(subset="failure")
    return [f"{row.model} failed: {row.failure}." for row in failed.itertuples()]


def _number(value: float, digits: int) -> str:
    """So many significant digits, with an exponent only for large or small values, and that a short one."""
    if math.isnan(value):
        return "-"
    rounded = float(f"{value:.{digits}g}")
    if 1 <= abs(rounded) < 1e5:
        return f"{rounded:.{max(0, digits - 1 - int(math.log10(abs(rounded))))}f}"
    return re.sub(r"e\+?(-?)0?", r"e\1", f"{value:#.{digits}g}") if value else "0"


def _with_spread(value: float, spread: float) -> str:
    return f"{_number(value, 3)} ± {_number(spread, 2)}"


def _r2(value: float) -> str:
    return f"{value:.4f}" if value > -10 else _number(value, 3)


def as_text(comparison: Rankings) -> str:
    """For a terminal. Control characters in names are shown as escapes."""
    lines = textwrap.wrap(summary(comparison), _WIDTH)
    for output in shown_outputs(comparison):
        rows = [headers(comparison, output), *cells(comparison, output)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["", output]
        for row in rows:
            padded = [cell.rjust(width) for cell, width in zip(row, widths, strict=True)]
            padded[1] = row[1].ljust(widths[1])
            lines.append("  ".join(padded))
        for sentence in [*failures(comparison, output), comparison.verdicts[output]]:
            lines += textwrap.wrap(sentence, _WIDTH)
    notes = legend(comparison), *comparison.notes
    lines += ["", *(line for note in notes for line in textwrap.wrap(note, _WIDTH))]
    return "\n".join("".join(c if c.isprintable() else ascii(c)[1:-1] for c in line) for line in lines)


def as_html(comparison: Rankings) -> str:
    """For a notebook."""

    def row(tag: str, texts: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    parts = [f"<p>{escape(summary(comparison))}</p>"]
    for output in shown_outputs(comparison):
        body = "".join(row("td", texts) for texts in cells(comparison, output))
        parts.append(f"<p><strong>{escape(output)}</strong>: {escape(comparison.verdicts[output])}</p>")
        parts.append(
            f"<table><thead>{row('th', headers(comparison, output))}</thead><tbody>{body}</tbody></table>"
        )
        parts += [f"<p>{escape(failure)}</p>" for failure in failures(comparison, output)]
    parts.append(f"<p><small>{'<br>'.join(map(escape, [legend(comparison), *comparison.notes]))}</small></p>")
    return f"<div>{''.join(parts)}</div>"
