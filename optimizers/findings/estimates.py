"""The kinds that qualify an estimate: a statistic, a noisy mean, a Sobol index or a limit's cost."""

from optimizers.findings.wording import caveat, counted, listed, note, warning
from problems.errors import percent, shorten

_LOST = "For about {share:percent} of the parts the analysis fails, or the formula is undefined."
_RUN_ON = "Run on with a larger budget."
_ODD = "{response:short} = {value:.6g} in analysis {analysis}, but its neighbours give about {usual:.3g}."
_ERROR = "Its error, as a share of the standard deviation:"


def _shares(shares: dict[str, float], most: int) -> str:
    return listed([f"{name} ({percent(share)})" for name, share in shares.items()], most)


def _cost(trials: int) -> str:
    return f"Testing would take about {counted(trials, 'more analysis')}."


def _correlated(correlations: dict[str, float]) -> str:
    named = listed([f"{name} ({value:.2f})" for name, value in correlations.items()], 6)
    return (
        f"These inputs are correlated with the others: {named}. The indices take the inputs as independent, "
        "so they rest on combinations that the samples lack, and may credit one input with another's effect."
    )


ESTIMATES = {
    # What the estimates rest on.
    "means-estimated": note(
        "The noisy responses that the formulas use are estimated means, from a model of {analyses} analyses, "
        "{repeats} of them at this design."
    ),
    "statistics-estimated": note(
        "The nominal design was analysed. Its statistics are estimates from a model of {analyses} analyses, "
        "with the inputs taken as independent."
    ),
    "scatter-estimated": note(
        "The figures are estimates from a model of {analyses} analyses, with the inputs taken as independent."
    ),
    "noise-left-out": note("They describe the noisy responses' means, without the noise itself."),
    "some-failed": note("{count} more failed."),
    "noise-unknown": caveat(
        "There are too few analyses to tell the noise from the variables' effect, so no error is given."
    ),
    "intervals-wide": caveat(
        "Below {enough} analyses the intervals may be kept wide, and the design more cautious than "
        "it need be.",
        budget="Raise the budget.",
    ),
    "equality-estimated": caveat(
        "{constraint:short} is judged by an estimate. The true value may be anywhere from {low:.4g} to "
        "{high:.4g}."
    ),
    "may-break": caveat(
        lambda constraints: (
            f"Within its 95 % interval, this design may break {listed(list(map(shorten, constraints)), 4)}."
        ),
        "For more margin, tighten the limit.",
    ),
    "repeats-identical": warning(
        "every repeat gave exactly the same values. If the analysis draws the same random numbers each time, "
        "their effect is in the estimates, and not in the errors.",
        "Give each analysis its own seed.",
    ),
    "noise-undeclared": warning(
        "{response:short} differs by up to {jump:.2g} between repeats, yet it is taken as exact, so this may "
        "be only the luckiest analysis.",
        "Name it in noisy too.",
    ),
    "estimates-doubted": warning("the estimates may be wrong."),
    "scatter-of-predictions": warning(
        "the analysis is a saved model, whose own error is not in the intervals."
    ),
    # Claims that trials have not borne out.
    "untested": caveat(lambda trials: f"It is untested. {_cost(trials)}"),
    "claims-untested": warning(
        lambda formulas, trials: (
            "too few analyses have probed the inputs' tails to test "
            f"{listed(list(map(shorten, formulas)), 4)}. The model may be missing something there, such as a "
            f"second way to fail. {_cost(trials)}"
        ),
        budget="Raise the budget.",
    ),
    "reliability-unsure": warning(
        "parts may fail {ratio:,.1f} times as often as {constraint:short} allows.",
        budget="Raise the budget before you rely on this design.",
    ),
    "accuracy-untested": caveat(
        lambda trials: f"That estimate is untested, so the accuracy is not assured. {_cost(trials)}",
        budget="Raise the budget.",
    ),
    "model-error-untested": caveat(
        lambda trials: f"That estimate is untested. {_cost(trials)}",
        budget="To test it, run on with the option 'accuracy'.",
    ),
    "narrow-peak": warning(
        "analysis {analysis} gave {response:short} = {value:.4g} where the forecast was {forecast:.4g}, but "
        "one a little farther out did not. That is a narrow peak, such as a resonance, and the model cannot "
        "tell how many parts meet it. The intervals are widened.",
        "Return a smooth measure of how near it is, such as a ratio of frequencies, and limit that.",
    ),
    "chance-vague": caveat(
        "The chance may be over ten times its estimate, so go by its interval.", budget="Raise the budget."
    ),
    "tail-endless": caveat(
        "Parts rarer than one in a billion make much of the figure, so it may be far larger or not exist.",
        "Use a quantile instead, or bound the inputs' distributions.",
    ),
    "surprised": caveat(
        "Analysis {analysis} gave {response:short} = {value:.4g} where the forecast was {forecast:.4g}. "
        "That is not yet explained, so the intervals are widened."
    ),
    # One row that decides the answer.
    "outlier": warning(f"{_ODD} It is left out of the estimates.", "Look for a slip in that analysis."),
    "best-contradicted": warning(
        f"{_ODD} The answer rests on that one value.", "Look for a slip in it, or analyse that design again."
    ),
    "best-imported": caveat(
        "The design of analysis {analysis} was imported, and this study has never analysed it.",
        "If it came from another mesh or solver, analyse it once before you use it: `voropt check STUDY --at "
        "NAME=VALUE` does that.",
    ),
    "front-imported": caveat(
        "The front has imported designs that this study has never analysed: {count}, beside the compromise.",
        "The history marks them.",
    ),
    # Why a statistic has no figure.
    "no-figure": caveat("No design is known to be feasible. There is no figure for {formula:short}."),
    "too-few-analyses": caveat(
        "Too few analyses have varied the inputs that scatter.", budget="Raise the budget."
    ),
    "formula-undefined": caveat("The formula is undefined, or may be."),
    "parts-lost": caveat(f"{_LOST} A statistic of the others would mislead."),
    "chance-bounded": caveat(
        _LOST + " Whatever happens to those, this lies between {low:.3g} and {high:.3g}."
    ),
    "flag-unmoved": caveat(
        "No analysis has seen {response:short} change, so none shows how near it came to changing.",
        "Return a smooth margin in its place.",
    ),
    "flag-flips": caveat(
        "{response:short} is only ever 0 or 1, and a smooth model cannot tell where between two analyses it "
        "flips.",
        "Return a smooth margin in its place.",
    ),
    "response-penalised": caveat(
        "Some values of {response:short} look like penalties, and a statistic of the others would mislead.",
        "Use it in a constraint, so that those parts count as failed.",
    ),
    "on-limit": caveat(
        "Several analyses gave exactly the limit, and a smooth model cannot tell on which side that lies.",
        "Move the limit between the values that the response takes.",
    ),
    "unpredictable": caveat(
        "The model of {response:short} cannot yet predict an analysis from the others.",
        "If the analysis is random, declare it noisy.",
        budget="Raise the budget; or, if the analysis is random, declare it noisy.",
    ),
    # How far the scatter reaches.
    "scatter-past-bounds": note(
        lambda shares: (
            f"Scatter takes some parts past a bound of {_shares(shares, 5)}. Bounds hold only for "
            "the nominal design: those parts are analysed and counted like any other."
        )
    ),
    "scatter-reaches-failures": caveat(
        "The scatter seems to reach a region where analyses fail, for {share:percent} of the parts. "
        "A chance's interval allows for those going either way, and other statistics leave them out."
    ),
    # Sobol indices.
    "indices-poor": caveat(
        lambda errors: f"The model is too poor for the indices to mean much. {_ERROR} {_shares(errors, 8)}.",
        "Add samples over the whole box.",
    ),
    "indices-rough": caveat(
        lambda errors: (
            f"The indices are only a rough guide, because the model is rough. {_ERROR} {_shares(errors, 8)}."
        )
    ),
    "indices-unsure": caveat(
        lambda responses: (
            f"The indices of {listed(responses, 8)} are only a rough guide. The variance, or the model's "
            "error, rests on a few extreme samples. So that error may be much larger than it seems."
        ),
        "Add samples near those, as method 'explore' does.",
    ),
    "inputs-idle": caveat(
        lambda inputs, rows: (
            f"In these {rows:,} samples, no response depends at all on {listed(inputs, 8)}. An input that "
            "acts only past a threshold, as a stop does, looks the same if no sample has passed it."
        ),
        "If that may be so, analyse some corners of the box.",
    ),
    "inputs-swept": caveat(
        "The inputs were varied one at a time, so the table shows no interaction. The indices take it that "
        "there is none, and their intervals leave that doubt out.",
        "Add rows in which the inputs vary together.",
    ),
    "rows-clustered": caveat(
        "The rows lie in clusters. The indices also rest on the gaps, where the model is untested."
    ),
    "inputs-uneven": caveat(
        lambda inputs: (
            f"The samples of {listed(inputs, 8)} were not spread evenly, but the indices take them to be."
        ),
        "For their actual spread, give the table instead.",
    ),
    "inputs-as-tabled": note(
        lambda inputs: f"Varied as in the table, which is not evenly over the range: {listed(inputs, 8)}."
    ),
    "indices-untested": caveat(
        lambda responses: (
            f"The model's error is not known, so there are no intervals for {listed(responses, 8)}."
        ),
        "Give its table instead.",
    ),
    "inputs-correlated": caveat(_correlated),
    "correlation-unknown": caveat(
        "It is not known whether the inputs were correlated. The indices take them as independent."
    ),
    "inputs-constrained": caveat(
        "Constraints on the variables alone rule out {share:percent} of the box, and so tie the variables "
        "together. The indices take them as independent, and extrapolate into that part."
    ),
    "indices-past-penalty": caveat(
        "{response} = {value:g} looks like a penalty, so it was left out. The indices extrapolate to where "
        "it arose."
    ),
    "indices-past-failures": caveat(
        "{count} of the analyses failed. The indices extrapolate to where they did."
    ),
    "indices-past-gaps": caveat("There is no {lack} for {runs}. The indices rest on a guess there."),
    "indices-past-jump": caveat(
        "Only cheap rows show where {responses:names} jumps, and the intervals leave that doubt out.",
        "Add true rows on both sides of the jump.",
    ),
    "indices-of-predictions": caveat(
        "The study's responses are predictions, and the intervals leave out their error.",
        "`voropt sensitivity {file}` allows for it.",
    ),
    "table-note": note("{text}"),
    "inputs-held": note(
        "Held at the nominal value: {inputs:names}.", "`voropt propagate` shows their effect."
    ),
    "response-scarce": note(
        "Left out {response!r}: a model over the box needs at least {least} different designs."
    ),
    "response-constant": note("Left out {response!r}: it does not vary."),
    "responses-cut": note(
        "Of {count} responses, these are the first.", "Name others to `voropt sensitivity --outputs`."
    ),
    "rows-thinned": note("The models were fitted to the {used:,} most widely spread of {rows:,} rows."),
    # Fitted parameters, and the costs of limits.
    "parameters-undetermined": caveat(
        "The measurements do not determine {names:names}: other values would fit as well."
    ),
    "residuals-alike": caveat(
        "Neighbouring residuals are alike, so the model misses something in the measurements, which can bias "
        "a parameter by more than its interval."
    ),
    "parameters-unseen": caveat(
        "The analyses do not yet show what each parameter does near the fit.", budget=_RUN_ON
    ),
    "fit-unsettled": caveat(
        "The fit can still improve, so its parameters are not known yet.", budget=_RUN_ON
    ),
    "costs-unsettled": caveat(
        "The surrogate {reason}, and a limit has a cost only at an optimum.", budget=_RUN_ON
    ),
}
