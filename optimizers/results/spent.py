"""Where a study's cost went, and whether the costs that were stated fit the times that were measured."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median
from typing import Any

from optimizers.findings import Finding
from optimizers.findings.wording import counted, rounded
from optimizers.record.record import Record
from optimizers.record.spending import Charge, Source, charges, cost_unit
from optimizers.results.display import Table
from problems.problem import Problem

MISSTATED = 3.0  # times; a method's choices change little with a smaller error, and run times scatter too
LEAST_SECONDS = 1.0  # if nothing takes this long, the times are overheads and the costs a convention
NEGLIGIBLE = 0.01  # of the dearest run: what is below this both as stated and as measured is free either way


@dataclass(frozen=True)
class Item:
    """The runs of one stage at one level. `seconds` is the median of those that worked, if timed."""

    source: Source
    label: str
    runs: int
    failed: int
    cost: float
    seconds: float | None

    @property
    def each(self) -> float:
        return self.cost / self.runs

    def to_dict(self) -> dict[str, Any]:
        return self.source._asdict() | {k: getattr(self, k) for k in ("runs", "failed", "cost", "seconds")}


def itemize(record: Record) -> list[Item]:
    """In the order of the stages, and then of the levels. Empty unless the analyses differ in cost."""
    problem = record.problem
    groups: dict[Source, list[Charge]] = {}
    for charge in charges(record) if problem.is_costed else ():
        groups.setdefault(charge.source, []).append(charge)
    items = []
    for source, own in groups.items():
        times = [charge.seconds for charge in own if charge.seconds and not charge.failure]
        failed, cost = sum(bool(charge.failure) for charge in own), sum(charge.cost for charge in own)
        seconds = median(times) if times else None
        items.append(Item(source, source.label(problem), len(own), failed, cost, seconds))
    return sorted(items, key=lambda item: ([None, *problem.stages].index(item.source.stage), item.each))


def stated_seconds(items: list[Item]) -> dict[Source, float]:
    """What each timed run would take by its stated cost, given what the slowest one took."""
    timed = [item for item in items if item.seconds]
    slowest = max(timed, key=lambda item: item.seconds or 0.0, default=None)
    if slowest is None or (slowest.seconds or 0.0) < LEAST_SECONDS:
        return {}
    return {item.source: (slowest.seconds or 0.0) * item.each / slowest.each for item in timed}


def misstated(items: list[Item]) -> list[Item]:
    stated = stated_seconds(items)
    floor = NEGLIGIBLE * max((item.seconds or 0.0 for item in items), default=0.0)
    times = (
        (item, sorted([item.seconds or 0.0, stated[item.source]])) for item in items if item.source in stated
    )
    return [item for item, (less, more) in times if more > max(MISSTATED * less, floor)]


def cost_remarks(record: Record) -> Iterator[Finding]:
    return misfit_of(itemize(record))


def misfit_of(items: list[Item]) -> Iterator[Finding]:
    if wrong := misstated(items):
        stated, slowest = stated_seconds(items), max(items, key=lambda item: item.seconds or 0.0)
        runs = [{"run": item.label, "seconds": item.seconds, "stated": stated[item.source]} for item in wrong]
        yield Finding("costs-misstated", runs=runs, slowest=slowest.label, seconds=slowest.seconds)


def tabulate_spending(record: Record) -> Table:
    """Columns that would be empty are left out, and so are times too short to matter."""
    problem, items = record.problem, itemize(record)
    rows = [[what_varies(problem), ">runs", ">failed", ">cost", ">seconds each"]]
    for item in items:
        seconds = rounded(item.seconds) if item.seconds and stated_seconds(items) else ""
        rows.append([item.label, str(item.runs), str(item.failed or ""), rounded(item.cost), seconds])
    kept = [k for k in range(len(rows[0])) if any(row[k] for row in rows[1:])]
    return [[row[k] for k in kept] for row in rows]


def what_varies(problem: Problem) -> str:
    return " and ".join(["stage"] * bool(problem.stages) + ["level"] * bool(problem.fidelity))


def spent_in_words(problem: Problem, count: int, cost: float) -> str:
    """Such as "40 analyses", or "90 analyses at the cost of 12.5 true analyses"."""
    price = f" at the cost of {rounded(cost)} {cost_unit(problem)}" * problem.is_costed
    return counted(count, "analysis") + (price.replace("analyses", "analysis") if cost == 1 else price)


def budget_used(record: Record, budget: int | None) -> Finding:
    if not record.problem.is_costed:
        return Finding("budget-used", budget=budget)
    return Finding("budget-used", budget=budget, cost=record.committed, unit=cost_unit(record.problem))
