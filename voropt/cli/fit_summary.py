"""The screen of `voropt fit`."""

from collections.abc import Collection
from typing import Any

from voropt.cli.console import as_typed, print_table, say, say_sentence

MOST_OUTPUTS = 12  # of more, only the worst are shown
_QUALITIES = {"good": "good", "rough": "a rough guide", "poor": "NOT GOOD ENOUGH", "untested": "untested"}


def show_fit(summary: dict[str, Any], misled: Collection[str], exported: bool) -> None:
    """The `misled` outputs may be far worse in a blind spot of the table than at its rows."""
    from voropt.tables.accuracy import worst_first

    print_table(("input", "fitted over"), [(name, _extent(own)) for name, own in summary["inputs"].items()])
    errors = summary["held_out"]
    shown = list(errors) if len(errors) <= MOST_OUTPUTS else worst_first(errors)[:MOST_OUTPUTS]
    say()
    print_table(
        ("output", "model", "held-out RMSE", "NRMSE", "verdict"),
        [(name, _model(summary, name), *_scores(errors[name], name in misled)) for name in shown],
        (2, 3),
    )
    if len(shown) < len(errors):
        say(f"These are the worst {len(shown)} of {len(errors):,} outputs; --json lists all.", "dim")
    if held := [
        own["rows"] for name, own in errors.items() if 0 < own["rows"] < summary["rows_by_output"][name]
    ]:
        say(f"The errors are those of {min(held):,} of the rows.", "dim")
    _show_chances({name: errors[name]["chances"] for name in shown if "chances" in errors[name]}, summary)
    with_rows = list(errors) if len(errors) <= MOST_OUTPUTS else shown[:1]
    _show_worst_rows({name: errors[name] for name in with_rows})
    if exported:
        say(f"\nFitted to {summary['rows']:,} rows and exported. For `voropt predict`, give -o a .json file.")
        return
    say(f"\nFitted to {summary['rows']:,} rows and saved. Use it with:")
    say(f"  voropt predict {as_typed(summary['file'])} TABLE")


def _extent(extent: dict[str, Any]) -> str:
    if "categories" in extent:
        return ", ".join(extent["categories"])
    return "{low:.6g} to {high:.6g}".format(**extent)


def _model(summary: dict[str, Any], output: str) -> str:
    return " + ".join(summary["weights"].get(output) or [summary["outputs"][output]])


def _scores(errors: dict[str, Any], misled: bool) -> list[str]:
    numbers = ["-" if errors[key] is None else f"{errors[key]:.3g}" for key in ("rmse", "nrmse")]
    verdict = _QUALITIES[errors["quality"]] + " at the rows only" * (misled and errors["quality"] == "good")
    if "label" in errors:
        verdict += f", but NOT for {errors['label']['label']}"
    verdict += ", but NOT near its jump" * ("jump" in errors)
    return [*(["-", "-"] if "chances" in errors else numbers), verdict]


def _show_chances(chances: dict[str, Any], summary: dict[str, Any]) -> None:
    from surrogate.comparison.pass_fail import calibration_in_words, record_in_words

    for name, found in chances.items():
        calibration = calibration_in_words(found, summary["pass_fail"][name])
        say()
        say_sentence(f"The model of {name} gives a probability: {record_in_words(found)}. {calibration}")


def _show_worst_rows(errors: dict[str, Any]) -> None:
    from surrogate.comparison.scores import EXACT

    inexact = {name: own["worst"] for name, own in errors.items() if (own["nrmse"] or 0) > EXACT}
    if inexact:
        say("\nThe rows that were predicted worst while held out:")
    for name, rows in inexact.items():
        place = next(iter(rows[0]))  # "line", or for a study "analysis"
        misses = (
            f"{place} {row[place]} is {row['actual']:.5g}, predicted {row['predicted']:.5g}" for row in rows
        )
        say_sentence(f"  {name}: {'; '.join(misses)}")
