"""Ways in which people really state a problem, none of which moves its optimum."""

import zlib
from dataclasses import replace

import numpy as np

from .case import Case, Suite
from .multistart import local_optima

WIDENING = 1000
OFFSET = 1e6  # times the optimum
PENALTY = 1e10
CAPPED_SHARE = 0.6  # of the box


def widened(case: Case) -> Case:
    """Bounds 1,000 times as wide, a little lopsided. A positive variable keeps its lower bound."""
    width = WIDENING * (case.upper - case.lower)
    lower = np.where(case.lower > 0, case.lower, -0.4 * width)
    return replace(case, lower=lower, upper=lower + width)


def distorted(case: Case, can_widen: bool) -> dict[str, Case]:
    """The case under each distortion, and under several at once, from a start a quarter of the box away."""
    rng = np.random.default_rng(zlib.crc32(case.name.encode()))
    width, optimum = case.upper - case.lower, local_optima(case, 6)[0][1]
    somewhere = case.from_unit(rng.uniform(0.05, 0.95, (200, case.n_variables)))
    start = optimum + 0.25 * (somewhere[0] - optimum) / np.abs((somewhere[0] - optimum) / width).max()
    start = np.clip(start, case.lower, case.upper)
    values = np.array([case.function(x) for x in somewhere])
    cap = max(
        np.quantile(values[:, 0], 1 - CAPPED_SHARE),
        2 * case.function(start)[0] - case.best,
        case.best + abs(case.best) / 5,
    )
    normal = rng.standard_normal(case.n_variables) / width
    normal *= -np.sign(normal @ (start - optimum)) / np.linalg.norm(normal * width)

    def offset(x: np.ndarray, shown: np.ndarray) -> np.ndarray:
        return np.r_[shown[0] + OFFSET * abs(case.best), shown[1:]]

    def penalty(x: np.ndarray, shown: np.ndarray) -> np.ndarray:
        """Beyond a plane that passes a tenth of the box from the optimum."""
        return (
            np.full(len(shown), PENALTY * max(abs(case.best), 1)) if normal @ (x - optimum) > 0.1 else shown
        )

    def capped(x: np.ndarray, shown: np.ndarray) -> np.ndarray:
        """The objective has a ceiling, and a constraint that holds by a wide margin has a floor."""
        return np.r_[
            min(shown[0], cap), np.maximum(shown[1:], -0.2 * np.median(np.abs(values[:, 1:]), axis=0))
        ]

    case = replace(case, start=start, budget=60 + 30 * case.n_variables)
    cases = {each.__name__: replace(case, distort=each) for each in (offset, penalty, capped)}
    roomy = widened(case) if can_widen else case
    cases["all"] = replace(roomy, distort=lambda x, shown: penalty(x, offset(x, capped(x, shown))))
    if can_widen:
        cases |= {"wide": roomy, "wide_no_start": replace(roomy, start=None)}
    return {f"{case.name}-{kind}": replace(one, name=f"{case.name}-{kind}") for kind, one in cases.items()}


def distort_all(cases: Suite, widen: list[str], others: list[str]) -> Suite:
    """Bounds are widened only where none is active and the function stays defined."""
    return Suite(
        {key: one for name in widen + others for key, one in distorted(cases[name], name in widen).items()}
    )
