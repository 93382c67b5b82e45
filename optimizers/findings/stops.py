"""The kinds that say why a run stopped, and what its method has verified."""

from optimizers.findings.wording import caveat, counted, listed, note, rounded, stop
from problems.errors import percent

_UNVERIFIED = "Convergence is not verified:"
_STOPPED = "Method {method!r} stopped after {iterations:iterations}:"
_GO_ON = "Give a budget to go on."


def _roughness(roughness: dict[str, float], values: dict[str, float], worth: float) -> str:
    """A share of a value near 0 would mean nothing."""
    parts = [
        f"{percent(size / abs(values[name])) if size < 0.1 * abs(values[name]) else f'{size:.1g}'} in {name}"
        for name, size in roughness.items()
    ]
    return f"about {listed(parts, 4)}. That is worth about {float(f'{worth:.1g}'):g} in the objective."


def _budget_used(budget: int, cost: float | None = None, unit: str = "analyses") -> str:
    if cost is None:
        return f"The budget of {budget} analyses is used."
    rest = f" The {rounded(budget - cost, 2)} that is left does not pay for the next step." * (cost < budget)
    unit = unit.replace("analyses", "analysis") if budget == 1 else unit
    return f"The budget, which is the cost of {budget} {unit}, is used.{rest}"


STOPS = {
    "message": stop("{text}"),
    # A study, whatever its method.
    "budget-used": stop(_budget_used),
    "plan-done": stop("The plan has no more designs."),
    "feasible-found": stop(
        "This design meets every constraint. There is no objective, so no better one was sought: "
        "for that, name one to minimize or maximize."
    ),
    "target-reached": stop("The target of {target:g} is reached."),
    "time-limit-reached": stop("The time limit of {seconds:g} s is reached."),
    "called-off": stop("The callback stopped the run."),
    "too-many-failures": stop("Stopped after {count} failures in a row. The last: {reason}"),
    "cap-reached": stop(
        "The method has not converged in {analyses} analyses.", budget="Give a larger budget to go on."
    ),
    "interrupted": stop("The run was interrupted."),
    "run-error": stop("The run ended on an error: {error}"),
    "method-waits": stop("The method waits for pending designs."),
    "method-repeats": stop("The method proposes only designs that were already analysed."),
    "so-far": stop("The best design so far."),
    "designs-wait": stop(
        lambda count: f"{counted(count, 'design')} wait{'s' * (count == 1)} for 'voropt tell'."
    ),
    "no-design-waits": stop("No design is waiting.", "Get more with 'voropt ask'."),
    # A study as its journal has it.
    "running": stop("A run is going."),
    "run-waits": stop("A run is going, but waits. {reason}"),
    "killed": stop("The last run was killed.", "Run it again to resume."),
    "closed": stop("The study was closed."),
    "unchecked-by-release": stop(
        "An earlier release stopped here without checking convergence.", "Run it again to check."
    ),
    "analyses-revised": stop(
        "Analyses were withdrawn or brought back since the last run, so nothing that it checked still holds.",
        "Run the study again.",
    ),
    "problem-changed": stop("The problem has changed since the last search.", "Run the study again."),
    "best-changed": stop("The best design is no longer the one that was checked.", "Run the study again."),
    # The default method's check of its best design.
    "converged": stop("Converged: analyses beside the best design confirm that it is a local optimum."),
    "converged-within-roughness": stop(
        lambda roughness, values, worth: (
            f"Converged to within the solver's own roughness, {_roughness(roughness, values, worth)}"
        )
    ),
    "rough-so-far": caveat(
        lambda roughness, values, worth: (
            "The best analysis may be a lucky one, because the responses are rough, by "
            + _roughness(roughness, values, worth)
        ),
        "If repeats would differ, declare the problem noisy.",
    ),
    "converged-by-slopes": stop(
        "Converged: analyses beside the best design confirm that no variable's slope leads to a better one."
    ),
    "looked-elsewhere": note(
        lambda analyses, predictable: (
            f"{counted(analyses, 'analysis')} elsewhere found no better one"
            + (", and the model, which predicts the whole box well, shows none." if predictable else ".")
        ),
        budget="To look further, give a budget and leave the option patience unset.",
    ),
    "regimes": note(
        lambda response, join, meet: (
            f"{response} is the {join} of several regimes"
            + (f", and the best design lies where {meet} meet." if meet > 1 else ".")
        ),
        "If the solver can return each as a response of its own, a run needs fewer analyses.",
    ),
    "many-variables": caveat(
        "Probes of curvature found no gain that needs several variables to move together, but could not "
        "rule one out: far along a narrow valley, or off a saddle.",
        "A new study from another starting design tests that.",
    ),
    "unchecked": caveat(
        f"{_UNVERIFIED} the best design has not been checked yet.",
        budget="Run on to check it, with a larger budget if need be.",
    ),
    "check-cost": note(
        "With so many variables, the check takes up to about {analyses} more analyses, and starts again if "
        "a clearly better design turns up."
    ),
    "unverified-rough": caveat(
        f"{_UNVERIFIED} beside the best design the responses are not smooth, so a better one may lie close "
        "by. They may have a kink, a step, noise or too few digits, or a gradient may be wrong.",
        "Return each term of a max or abs as a response of its own, print more digits, or raise the option "
        "'accuracy'.",
    ),
    "unverified-valley": caveat(
        f"{_UNVERIFIED} the best design lies in a valley so narrow that the slope along it could not be "
        "measured.",
        "Choose variables that act more independently, or print more digits.",
    ),
    "unverified-flat": caveat(
        f"{_UNVERIFIED} the objective does not change beside the best design, so nothing shows the way to a "
        "better one.",
        "If a response is capped or rounded, return its full value, or start where it varies.",
    ),
    "unverified-edge": caveat(
        f"{_UNVERIFIED} the objective improves toward designs whose analysis fails, and the best design lies "
        "at their edge.",
        "Mend the failures, or state the edge as a constraint.",
    ),
    "unverified-pass-fail": caveat(
        f"{_UNVERIFIED} the best design lies at the edge of a limit that is only pass or fail. It has "
        "no margin, and a better one may lie further along that edge.",
        "If the analysis can return the amount that decides it, put the limit on that.",
    ),
    "unverified-penalty": caveat(f"{_UNVERIFIED} a design that would be better was set aside as a penalty."),
    # The adaptive methods.
    "exhausted": stop("Every allowed design has been analysed."),
    "exhausted-with-failures": stop(
        "Every allowed design has been analysed, but {count} failed.",
        "Mend the failures, as they may hide a better design.",
    ),
    "model-broken": stop(
        "Stopped because the surrogate failed {count} times in a row ({error}).",
        "Mend the model or choose another, or raise the option 'initial' if it needs more samples.",
    ),
    "no-new-design": stop("No new allowed design was found."),
    "optimum-settled": stop("The tentative optimum has settled: it stood still for {cycles} cycles."),
    "front-settled": stop(
        "The front has stopped improving: the last {analyses} analyses added less than {accuracy:percent} to "
        "its hypervolume."
    ),
    "accuracy-reached": stop(lambda accuracy: f"The accuracy of {100 * accuracy:g} % is reached."),
    "means-settled": stop("The means at the best design are known as closely as was asked.", budget=_GO_ON),
    "estimates-settled": stop(
        "The estimates have settled, and the models show no better design. That is no proof of an optimum.",
        budget=_GO_ON,
    ),
    "repeats-exhausted": stop("No new design is left, and repeats show nothing new."),
    # Propagation.
    "design-budget-used": stop("The budget of {budget} analyses for this design is used."),
    "no-new-analysis": stop("No new analysis was made."),
    "intervals-narrow": stop("The intervals are narrow, and the last analyses have confirmed them."),
    "inputs-rounded": stop(
        "The analysis rounds its inputs too coarsely to show their scatter.", "Give it more digits."
    ),
    # The classical methods.
    "method-converged": stop("Method {method!r} converged in {iterations:iterations}."),
    "method-unverified": stop(
        "Method {method!r} converged in {iterations:iterations} by its own stop rule, but that is not "
        "verified: no gradient confirms an optimum.",
        "To check the design, go on with method 'voronoi', which uses these analyses.",
    ),
    "method-unfinished": caveat(f"{_UNVERIFIED} the method has not ended here.", budget="Raise the budget."),
    "all-constant": stop("Every variable is constant, so there is only one design."),
    "no-start": stop(
        "Method {method!r} found no start at which the analysis succeeds and every formula is defined.",
        "Give such a design as x0, or use method 'voronoi'.",
    ),
    "settled-outside": stop(
        "Method {method!r} settled outside the limits.", "Try another x0, or method 'voronoi'."
    ),
    "iterations-used": stop(
        f"{_STOPPED} it reached max_iterations.", "Raise that option, or try method 'sqp'."
    ),
    "step-blocked": stop(
        f"{_STOPPED} the analyses fail along its step.", "Narrow the bounds, or try method 'voronoi'."
    ),
    "slope-infinite": stop(
        f"{_STOPPED} a formula's slope is infinite.", "Move the bounds away from that point."
    ),
    "search-stalled": stop(
        f"{_STOPPED} its line search stalled.", "If the analysis is noisy, raise the option step."
    ),
    "rests-short": stop(
        f"{_STOPPED} it rests short of an optimum, as it can with several active limits.",
        "Go on with method 'dual' or 'sqp'.",
    ),
    "diverged": stop(f"{_STOPPED} it diverges.", "Lower the option rate, or use rule 3."),
    "no-progress": stop("Method 'ga' made no progress in the last {waited} of {generations} generations."),
    "generations-used": stop(
        "Method 'ga' ran its {generations} generations.", "Raise the option generations to go on."
    ),
}
