"""The kinds that qualify a result: its feasibility, its analyses, and the models behind it."""

from typing import Any

from optimizers.findings.wording import caveat, listed, note, warning
from problems.errors import percent, shorten

Rows = list[dict[str, Any]]


def _penalty(response: str, value: float, analysis: int, count: int) -> str:
    first = f"{response} = {value:g} in analysis {analysis}"
    return f"{first} looks like a penalty, so such designs are taken as failed."


def _model_failed(error: str, count: int) -> str:
    designs = (
        f"{count} designs fill the emptiest places" if count > 1 else "a design fills the emptiest place"
    )
    return f"The surrogate failed ({error}), so {designs}."


def _infeasible(broken: Rows) -> str:
    parts = [f"{shorten(c['constraint'])} (value {c['value']:.6g} {c['unit']}".rstrip() + ")" for c in broken]
    return f"No feasible design was found. The least violating one breaks {listed(parts, 5)}."


def _explored(analyses: int, errors: dict[str, float]) -> str:
    named = [f"{name} {percent(error)}" for name, error in errors.items()]
    more = f", and {len(named) - 6} smaller" if named[6:] else ""
    return (
        f"From {analyses} analyses, the model's error over the box is estimated at this share of the "
        f"standard deviation: {', '.join(named[:6])}{more}."
    )


def _extrapolated(outside: Rows) -> str:
    reasons = [
        f"the samples have no such combination of {shorten(', '.join(band['variables']))}"
        if band["tied"]
        else "{variables[0]} = {value:.6g} is outside the samples' {low:.6g} to {high:.6g}".format(**band)
        for band in outside
    ]
    return f"the prediction is an extrapolation, because {_clauses(reasons)}."


def _poor(errors: dict[str, float], shares: dict[str, float]) -> str:
    parts = [f"{n} ({errors[n]:.3g}, or {100 * shares[n]:.0f} % of its standard deviation)" for n in errors]
    return f"the model is poor, by its held-out error in {_clauses(parts)}."


def _far(errors: dict[str, float]) -> str:
    parts = [f"{name} is uncertain by {error:.3g}" for name, error in errors.items()]
    return f"the model has no samples near this design, where {_clauses(parts)}."


def _close(errors: dict[str, float]) -> str:
    parts = [f"{shorten(constraint)} (error about {error:.2g})" for constraint, error in errors.items()]
    return f"The margin is less than the model's error in {_clauses(parts)}."


def _clauses(parts: list[str]) -> str:
    return listed(parts, 4, "; ")


REMARKS = {
    # The analyses.
    "penalty": warning(_penalty, "NaN says that better: return it where the analysis cannot run."),
    "model-failed": warning(_model_failed, "Mend the model, or choose another."),
    "penalty-unused": note(
        "{response} = {value:g} in analysis {analysis} looks like a penalty, so models take it as missing."
    ),
    "penalty-would-win": warning(
        "if that is a real value after all, analysis {analysis} belongs in the answer.",
        "In that case, return the response's logarithm or reciprocal.",
    ),
    "withdrawn": note(
        lambda analyses: f"Withdrawn and not used: analysis {listed([str(n) for n in analyses], 8)}."
    ),
    "keeps-failing": caveat(
        lambda failed, latest, what="analyses": (
            f"The last {latest} {what} all failed."
            if failed == latest
            else f"Of the last {latest} {what}, {failed} failed."
        ),
        "Mend the cause, or keep the search away from those designs with bounds or a constraint.",
    ),
    "identical-responses": caveat(
        "Different designs gave exactly the same {responses:names}.",
        "The variables may not be reaching the solver: check that it reads the input that they are "
        "written to.",
    ),
    "looks-random": warning(
        "{response:short} looks random: it jumps by about {jump:.2g} between designs that are almost the "
        "same, so this may be only the luckiest analysis.",
        "If so, declare the problem noisy.",
    ),
    "no-result": caveat(
        "There is no result yet, because no successful analysis {lacks}.",
        budget="Run on with a larger budget.",
    ),
    # The problem as it is stated.
    "slip": warning("{text}"),
    "unit-unused": note("A unit is given for {name!r:short}, which no analysis has returned.", "{hint}"),
    "unit-mismatch": warning(
        "{response:short} is labelled {label}, but the program gave it in {unit}, and a label converts "
        "nothing.",
        "Correct the label, or read it with unit = {label!r} in [responses].",
    ),
    "nominal-only": note(
        "No formula holds a statistic, so this is the nominal design, without its scatter.",
        "To see how often a part would break a limit, propagate it.",
    ),
    # Feasibility.
    "infeasible": caveat(
        _infeasible, "A limit may have to be relaxed.", "Relax a limit, widen the bounds or raise the budget."
    ),
    "plan-infeasible": caveat(
        _infeasible, "Try other designs, relax a limit, or let a search carry on from these analyses."
    ),
    "objective-undefined": caveat(
        lambda objectives: (
            f"No design is feasible: {'an' if objectives > 1 else 'the'} objective is "
            "undefined at every one analysed."
        ),
        "Check its formula.",
    ),
    "nearly-met": caveat(
        "{constraint:short} is missed by {violation:.2g}, which is {share:.1g} of its typical size, and "
        "counts as {verdict}.",
        "To decide otherwise, give it a tolerance.",
    ),
    "better-but-rounded": caveat(
        "Analysis {analysis} is better, but misses {constraint:short} with {value:.6g}, perhaps by rounding.",
        "If that is close enough, give the constraint a tolerance of {tolerance:g}.",
    ),
    "sides-equal": caveat(
        "Both sides of {constraint:short} are {value:.6g}.",
        "A comparison is strict only between integers and catalogues, so move the limit if equality will "
        "not do.",
    ),
    # A front.
    "front-unverified": caveat(
        "The front is not verified: it holds the best designs that were analysed, and better ones may exist."
    ),
    "far-end": caveat(
        "Analysis {analysis} has {objective:short} = {value:.6g}, far beyond the rest of the front, which "
        "shifts the compromise.",
        "If it is of no use, limit that objective with a constraint.",
    ),
    # Exploring.
    "model-error": note(_explored),
    "model-error-unknown": caveat(
        "The model's error is not estimated yet: that takes more analyses, and a response that varies."
    ),
    "model-error-unsure": caveat(
        "With fewer than three analyses a variable, that estimate can be far too low."
    ),
    "box-not-covered": caveat("That leaves out {share:percent} of the box, where analyses seem to fail."),
    "accuracy-missed": caveat("The accuracy of {accuracy:percent} is not reached."),
    # A saved model in place of the analysis.
    "predicted": caveat(
        lambda files: f"These values are predicted by {', '.join(files)}, not analysed.",
        "Confirm the design with a real analysis.",
    ),
    "prediction-extrapolated": warning(_extrapolated),
    "prediction-poor": warning(_poor),
    "prediction-far": warning(_far),
    "prediction-untested": warning(
        lambda responses: f"no held-out error is saved for {_clauses(responses)}.",
        "`voropt fit` measures it.",
    ),
    "prediction-unfounded": warning(
        "the model's table has no {lack} for {runs}, and this design lies among them.",
        "The prediction is a guess. Add analyses there, or narrow the bounds.",
    ),
    "prediction-chance": caveat(
        "{response} is pass or fail, and its value here, {chance:.3g}, is a probability."
    ),
    "prediction-chance-poor": warning(
        "the model of {response} is {quality}, so that probability may be far out.",
        "Add rows where the outcome changes, and fit it again.",
    ),
    "margin-within-error": caveat(_close),
}
