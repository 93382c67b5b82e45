"""The problem about its best design, as the surrogate sees it."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from optimizers.modelling.space import DesignSpace
from problems.arrays import Array
from problems.errors import suggestion
from problems.expressions import Expression
from problems.variables import is_named
from voropt.report.errors import ReportError
from voropt.report.findings.axes import Axis, free_axes
from voropt.report.findings.fit import Fit, fit_unused
from voropt.report.findings.quantities import Quantity, Values, excess
from voropt.report.findings.run import Run
from voropt.report.findings.validation import Validation, cross_validate

DRAWS = 60


class Landscape:
    """Raises ReportError if the record cannot carry a surrogate.

    Attributes
    ----------
    x, u : the best design, as codes and in the unit box.
    fit, fits : the fit of the responses that the problem uses; and with it that of the others, if any.
    constraints : the comparisons, tightest at the best design first.
    responses : the modelled responses' names: the objective's, then the constraints', then the others.
    """

    def __init__(self, run: Run) -> None:
        self.run, self.problem, best = run, run.problem, run.best
        self.space = space = DesignSpace(run.problem)
        if not space.dimension:
            raise ReportError("Every variable is a constant, so there is nothing to vary.")
        self.axes = free_axes(space)
        self.x = run.problem.encode(best.x)
        self.u = space.unit(self.x)
        self.fit = Fit(space, run.record.analyses, self.u)
        analysis = next(a for a in run.record.usable if a.number == best.number)
        self.fits = [fit for fit in (self.fit, fit_unused(run.record, analysis, self.u)) if fit and fit.size]
        self.objective = Quantity(run.objective_label, run.problem.objective.evaluate)
        self.constraints = [check.constraint for check in sorted(best.checks, key=lambda c: c.margin)]
        modelled = [name for fit in self.fits for name in fit.columns]
        used = [*run.problem.objective.names, *(name for c in self.constraints for name in c.names)]
        self.responses = [name for name in dict.fromkeys(used + modelled) if name in set(modelled)]

    def through_best(self, axes: Sequence[Axis], points: Array) -> Array:
        """Codes (B, n) of the best design with `axes` moved to `points` (B, len(axes)) of the unit box."""
        u = np.tile(self.u, (len(points), 1))
        u[:, [axis.place for axis in axes]] = points
        return self.space.codes(u)

    def predict(self, x: Array) -> Values:
        return self._values(x, [fit.predict(x) for fit in self.fits])

    def draw(self, x: Array) -> Values:
        """What the responses may be: `DRAWS` versions of x (B, n), one after the other."""
        widening = {}
        with suppress(ReportError):
            widening = {found.name: found.widening for found in self.validations}
        rng, drawn = np.random.default_rng(0), []
        quantiles = ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
        for fit in self.fits:
            deviates = rng.permuted(np.tile(quantiles[:, None], fit.size), axis=0)
            for name, place in fit.columns.items():
                deviates[:, place] *= widening.get(name, 1.0)
            drawn.append(fit.draw(x, deviates).reshape(-1, fit.size))
        return self._values(np.tile(x, (DRAWS, 1)), drawn)

    def worst_excess(self, values: Values) -> Array:
        """(B,), positive where an inequality is broken."""
        count = len(next(iter(values.values())))
        rows = [excess(c, values) for c in self.constraints if not c.equality]
        return np.max([np.full(count, -1e30), *rows], axis=0)

    def analysed(self, quantity: Quantity) -> Array:
        """The quantity as it was analysed at each of the samples of `fit`. NaN where it was not."""
        samples, drawn = self.fit.samples, []
        for fit in self.fits:
            known = {a.number: y for a, y in zip(fit.samples.analyses, fit.samples.y, strict=True)}
            drawn.append(np.array([known.get(a.number, np.full(fit.size, np.nan)) for a in samples.analyses]))
        return quantity(self._values(samples.x, drawn))

    def quantity(self, text: str | None) -> Quantity:
        """The objective for None, else the constraint, response or formula that a user typed."""
        if text is None:
            return self.objective
        for constraint in self.constraints:
            if constraint.text.replace(" ", "") == text.replace(" ", ""):
                return Quantity.limited_by(constraint)
        numeric = [name for name, variable in self.problem.variables.items() if not is_named(variable)]
        known = [*self.responses, *numeric]
        found = Quantity(text, lambda values: values[text])
        if text not in known:
            formula = Expression(text)
            for name in set(formula.names) - set(known):
                if name in self.run.best.responses:
                    raise ReportError(
                        f"{name!r} is not modelled: it is too large, or too few analyses gave it."
                    )
                hint = (
                    suggestion(name, known)
                    or f" The responses are: {', '.join(self.responses[:30]) or 'none'}."
                )
                raise ReportError(f"There is no response {name!r}.{hint}")
            found = Quantity(text, formula.evaluate)
        if (entries := found.formula(self.predict(self.x[None])).shape[1]) > 1:
            raise ReportError(
                f"{text!r} has {entries} entries. Show one, '{text}[0]', or 'max(abs({text}))'."
            )
        return found

    @cached_property
    def validations(self) -> list[Validation]:
        """In the order of `responses`."""
        if not self.fits:
            raise ReportError(
                "The problem is all formulas, which are evaluated exactly. Nothing is modelled."
            )
        found = {one.name: one for one in cross_validate(self.fits[0])}
        for fit in self.fits[1:]:
            with suppress(ReportError):
                found |= {one.name: one for one in cross_validate(fit)}
        return [found[name] for name in self.responses if name in found]

    def _values(self, x: Array, responses: list[Array]) -> Values:
        values = {name: x[:, i : i + 1] for i, name in enumerate(self.problem.variables)}
        for fit, y in zip(self.fits, responses, strict=True):
            values |= {name: y[:, place] for name, place in fit.columns.items()}
        return values
