"""What `propagate` found."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

from optimizers.estimation.estimated import EstimatedProblem
from optimizers.estimation.estimates import Estimate, Estimator
from optimizers.estimation.figures import REPORTING
from optimizers.estimation.reach import reach_remarks
from optimizers.estimation.records import judged_record
from optimizers.findings import Finding, in_words
from optimizers.numerics import computing
from optimizers.propagation.causes import causes_of_event, causes_of_spread
from optimizers.propagation.display import tabulate_propagation
from optimizers.propagation.events import breaches, count_entries, read_statistic, require_one_number
from optimizers.record.analysis import ABOUT
from optimizers.record.json_data import strict_json
from optimizers.record.record import Record
from optimizers.results.display import Shown, Table
from optimizers.results.failing import advised, model_remarks, penalty_remarks
from optimizers.results.pickling import pack, unpack
from problems.expressions import Expression
from problems.expressions.parser import RAREST, Step
from problems.expressions.statistics import Statistic, combined, from_steps
from problems.slips import slips
from problems.variables import Design

ANY = "any limit"
MOST_RESPONSES, MOST_ENTRIES = 20, 4  # each one shown costs a model, four estimates and its Sobol indices
SPREAD = {
    "mean": ("expected", 0.0),
    "std": ("std", 0.0),
    "1 %": ("quantile", 0.01),
    "99 %": ("quantile", 0.99),
}


class Propagation(Shown):
    """The scatter of the responses at one nominal design. Each figure is an `Estimate`.

    Attributes
    ----------
    x : the nominal design.
    spreads : for each response, its ``mean``, ``std``, and the quantiles ``1 %`` and ``99 %``.
    chances : for each way of breaking a limit, such as ``stress > 250``, and for ``any limit``.
    statistics : those in the problem's formulas, and those that were named, by their text.
    causes : for each key of `spreads` and `chances`, each input's share, the largest first.
    nfev : the analyses made for this design, earlier calls' included.
    waiting : how many designs are pending, where the analyses are run by hand.
    analyses, history : all that the figures rest on, as in `Result`.
    message, findings : why the analyses ended, and what to bear in mind; in words, and as data.
    """

    def __init__(
        self, record: Record, x: Design, ending: Sequence[Finding] = (), named: Sequence[str] = ()
    ) -> None:
        self.problem = problem = record.problem
        self.x, self._codes = problem.gathered(x), problem.encode(x)
        self.analyses, self._ending, self._named = tuple(record.analyses), ending, tuple(named)
        self.record = judged_record(problem, self.analyses)  # its own, since the study may go on
        self.nfev = sum(a.notes.get(ABOUT) == self._codes.tolist() for a in self.analyses)
        self.waiting = len(record.pending)
        nominal = record.find(x)
        self._nominal = nominal.responses if nominal and not record.failure(nominal) else {}
        self._sizes = self.record.observations.responses
        with computing():
            beliefs = EstimatedProblem(self.record.observations, self._codes)
        self.estimator = Estimator(beliefs, self._codes, self._nominal, REPORTING)

    def estimate(self, formula: str) -> Estimate:
        """Of any formula with statistics, such as ``"chance(stress > 250)"``. It costs no analysis."""
        parsed = read_statistic(self.problem, formula)
        if not self._sizes:
            return Estimate.missing(Finding("too-few-analyses"))
        require_one_number(parsed, self.problem, self._sizes)
        return self._estimate(parsed)

    @cached_property
    def quantities(self) -> dict[str, Expression]:
        """The responses, those in use first. A long array is summed up by its extremes."""
        found: dict[str, Expression] = {}
        for name in sorted(
            self.problem.shown(self._sizes), key=lambda name: name not in self.problem.responses
        ):
            whole, size = from_steps([Step("name", name)]), self._sizes[name]
            if size > MOST_ENTRIES:
                found |= {f"{end}({name})": combined(end, whole) for end in ("max", "min")}
            else:
                entries = {f"{name}[{i}]": combined("index", whole, Expression(str(i))) for i in range(size)}
                found |= entries if size > 1 else {name: whole}
        return dict(list(found.items())[:MOST_RESPONSES])

    @cached_property
    def spreads(self) -> dict[str, dict[str, Estimate]]:
        return {
            name: {
                label: self._estimate(Statistic(kind, formula.steps, level).as_formula())
                for label, (kind, level) in SPREAD.items()
            }
            for name, formula in self.quantities.items()
        }

    @cached_property
    def chances(self) -> dict[str, Estimate]:
        return {text: self._estimate(statistic.as_formula()) for text, statistic in self._events.items()}

    @cached_property
    def statistics(self) -> dict[str, Estimate]:
        return {text: self.estimate(text) for text in self._asked()}

    @cached_property
    def causes(self) -> dict[str, dict[str, Estimate]]:
        figure, found = self.estimator.figure, {}
        with computing():
            for name, formula in self.quantities.items():
                if math.isfinite(self._estimate(Statistic("std", formula.steps).as_formula()).value):
                    found[name] = causes_of_spread(figure(Statistic("std", formula.steps)))
            for text, statistic in self._events.items():
                if RAREST < self.chances[text].value < 1 - RAREST:
                    found[text] = causes_of_event(figure(statistic))
        return found

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        beliefs = self.estimator.beliefs
        found = [*self._ending, Finding("scatter-estimated", analyses=len(beliefs.X))]
        if self.problem.noisy:
            found += [Finding("noise-left-out"), *(finding for _, finding in beliefs.outliers)]
        if hasattr(self.problem.analysis, "predicted"):
            found.append(Finding("scatter-of-predictions"))
        found += [Finding("slip", text=slip) for slip in slips(self.problem)]
        found += model_remarks(self.record)
        if len(beliefs.failed):
            found.append(Finding("some-failed", count=len(beliefs.failed)))
        with computing():
            return advised(
                [
                    *found,
                    *self.estimator.cautions(self._claims()),
                    *penalty_remarks(self.record, {"method": "propagate"}),
                    *reach_remarks(beliefs, self._codes),
                ],
                self.record,
            )

    @property
    def message(self) -> str:
        return in_words(self.findings)

    @property
    def history(self) -> Any:
        from optimizers.record.history import tabulate

        return tabulate(self.record)

    def nominal(self, quantity: str) -> float:
        """What the nominal design's own analysis gave, or NaN."""
        formula = self.quantities[quantity]
        return float(formula(self._nominal)) if formula.names[0] in self._nominal else math.nan

    def to_dict(self) -> dict[str, Any]:
        """As data for strict JSON: what is not finite is None."""
        keys = ("x", "spreads", "chances", "statistics", "causes", "nfev", "message", "findings")
        return {key: strict_json(getattr(self, key)) for key in keys}

    def __reduce__(self) -> tuple[Any, ...]:
        return unpack, (Propagation, pack(vars(self), self.problem))

    def _shown(self) -> tuple[str, str, list[Table]]:
        return tabulate_propagation(self)

    @cached_property
    def _events(self) -> dict[str, Statistic]:
        events = breaches(self.problem)
        if len(events) > 1:
            margin = reduce(lambda a, b: combined("max", a, b), (s.formula for s in events.values()))
            either = Statistic("chance", margin.steps)
            if self.estimator.beliefs.informed:
                with computing():
                    self.estimator.join(either, list(events.values()))
            events[ANY] = either
        return events

    def _asked(self) -> list[str]:
        own = [*self.problem.objectives, *(c.quantity for c in self.problem.constraints)]
        texts = [f.text for f in own if f.has_statistics and self._sizes and self.entries(f) == 1]
        return [*texts, *self._named]

    def _claims(self) -> list[Expression]:
        """The figures that were asked for, or if there are none the spreads. Others speak in their notes."""
        if not self._sizes:
            return []
        claims = {f"chance({text})": event.as_formula() for text, event in breaches(self.problem).items()}
        claims |= {text: read_statistic(self.problem, text) for text in self._asked() if text not in claims}
        claims = claims or {
            f"std({n})": Statistic("std", f.steps).as_formula() for n, f in self.quantities.items()
        }
        return [from_steps(formula.steps, text) for text, formula in claims.items()]

    def entries(self, formula: Expression) -> int:
        return count_entries(formula, self.problem, self._sizes)

    def _estimate(self, formula: Expression) -> Estimate:
        with computing():
            return self.estimator.estimate(formula)
