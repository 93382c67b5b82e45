"""Why a best design could not be confirmed as an optimum, and the remedy for each cause."""

DOUBTS = {
    "": "the best design has not been checked yet. Run on to check it, with a larger budget if need be.",
    "rough": (
        "beside the best design the responses are not smooth, so a better one may lie close by. They may "
        "have a kink, a step, noise or too few digits, or a gradient may be wrong. Return each term of a max "
        "or abs as a response of its own, print more digits, or raise the option 'accuracy'."
    ),
    "valley": (
        "the best design lies in a valley so narrow that the slope along it could not be measured. "
        "Choose variables that act more independently, or print more digits."
    ),
    "flat": (
        "the objective does not change beside the best design, so nothing shows the way to a better one. "
        "If a response is capped or rounded, return its full value, or start where it varies."
    ),
    "edge": (
        "the objective improves toward designs whose analysis fails, and the best design lies at their edge. "
        "Mend the failures, or state the edge as a constraint."
    ),
    "penalty": "the best design's response looks like a penalty, not a result. Return NaN there instead.",
}

AMONG_MANY = (
    "Among so many variables, the check can miss a gain that needs several to move together: "
    "far along a narrow valley, or off a saddle such as the middle of a symmetric problem."
)
ANOTHER_START = "A new study from another starting design tests that."
EXHAUSTED = "Every allowed design has been analysed"
MEND_FAILURES = "Mend the failures, as they may hide a better design."
