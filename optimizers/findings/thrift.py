"""What a run says of its cheap levels."""

from optimizers.findings.wording import caveat, listed, note

THRIFT = {
    "level-helped": note(
        "The search was made with {level}, corrected by true analyses, and so was the look for other optima. "
        "The answer rests on true analyses alone, but an optimum that only the true level has may be missed."
    ),
    "earlier-helped": note(
        lambda constants: f"The search began from what the analyses with {listed(constants, 4)} had shown."
    ),
    "levels-dropped": caveat(
        "The cheap levels of {name} did not follow the true one, or failed, so the search left them.",
        "Check that they analyse the same design.",
    ),
    "levels-too-dear": note(
        "The cheap levels of {name} were not searched, as each costs over a third of a true analysis.",
        "Add a cheaper level. A stage that does not take the fidelity costs the same at every level.",
    ),
    "levels-unused": note(
        "Only the true level of {name} was analysed. "
        "The cheap ones serve the default method's search for an optimum or a front."
    ),
}
