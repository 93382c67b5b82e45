"""A result on standard output."""

from typing import TYPE_CHECKING

from voropt.cli.console import print_table, safe_text, say

if TYPE_CHECKING:
    from optimizers import Result
    from optimizers.results.display import Table

MAX_ROWS = 60  # about a screen; --json has the rest
_STATES = {"active": "yellow", "BROKEN": "bold red"}


def counted(count: int) -> str:
    return f"{count} analys{'i' if count == 1 else 'e'}s"


def show_duration(seconds: float) -> str:
    for size, unit in ((86400, "d"), (3600, "h"), (60, "min")):
        if seconds >= 1.5 * size:
            return f"{seconds / size:.{1 if seconds < 10 * size else 0}f} {unit}"
    return f"{seconds:.2g} s"


def print_result(result: "Result") -> None:
    from optimizers.results.front import tabulate_front
    from optimizers.results.result import front_of, tabulate_result

    if front := front_of(result):
        table = tabulate_front(result.problem, front, result.number)
        some = f", of which {len(table) - 1} are shown and --json lists all" * (len(table) <= len(front))
        say(f"The front has {len(front)} design{'s' * (len(front) > 1)}{some}:", "bold")
        print_tables(table)
        say()
    say(_headline(result), "bold red" if result.problem.has_best and not result.feasible else "bold")
    print_tables(*tabulate_result(result))


def _headline(result: "Result") -> str:
    from optimizers.results.result import fun_in_words

    problem = result.problem
    if not problem.has_best:
        return "There is no objective, and so no best design. The responses took these values:"
    best = (
        "Compromise" if problem.has_front else "Best design" if problem.has_objective else "Feasible design"
    )
    kind = best if result.feasible else "Least violating design (NOT FEASIBLE)"
    source = f"{'at the design of' if problem.is_estimated else 'from'} analysis {result.number}"
    source += ", which was imported" * any(finding.kind == "best-imported" for finding in result.findings)
    source = "PREDICTED, not analysed" if "predicted" in result.settings else source
    return f"{kind}: {fun_in_words(result) if problem.has_objective else 'no objective'}, {source}"


def print_tables(*tables: "Table") -> None:
    """Print each that has rows, after a blank line."""
    for headings, *rows in (table for table in tables if table[1:]):
        cells = [[*row[:-1], safe_text(row[-1], _STATES.get(row[-1], ""))] for row in rows[:MAX_ROWS]]
        right = [k for k, heading in enumerate(headings) if heading.startswith(">")]
        say()
        print_table([heading.removeprefix(">") for heading in headings], cells, right)
        if len(rows) > MAX_ROWS:
            say(f"and {len(rows) - MAX_ROWS} more, which --json shows")
