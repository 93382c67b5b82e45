"""Problems that others wrote: CUTEst, through the package optiprofiler, in raw units and with equalities.

Within 0.1 % means within 0.001 where the optimum is smaller than 1.
"""

from collections.abc import Mapping

import numpy as np

from .case import Case, Suite

# The best of up to 16 runs of SLSQP with exact gradients.
OPTIMA = {
    "ALSOTAME": 0.04700939871,
    "AVGASA": -4.631925545,
    "BIGGSC4": -24.5,
    "CAMSHAPE": -4.38599478,
    "CHEBYQAD": 0.004772713697,
    "EXP2B": 0.0,
    "EXPLIN": -6849.952836,
    "GENROSEB": 25.94493173,
    "HONG": 22.57108736,
    "HS25": 0.0,
    "HS31": 5.999999996,
    "HS38": 0.0,
    "HS54": -0.9080747578,
    "HS60": 0.03256820025,
    "HS62": -26272.51449,
    "HS68": -0.9204250036,
    "HS71": 17.01401729,
    "HS74": 5126.49811,
    "HS80": 0.05394984774,
    "HS87": 8996.881024,
    "HS114": -1768.806964,
    "HS116": 97.58750956,
    "HS118": 664.82045,
    "JUDGEB": 16.08173013,
    "LEVYMONT6": 0.0,
    "QC": -1077.835172,
    "SYNTHES3": 15.08219086,
}


def cutest(optima: Mapping[str, float]) -> Suite:
    return Suite({name: _case(name, best) for name, best in optima.items()})


def _case(name: str, best: float) -> Case:
    from optiprofiler.problem_libs.s2mpj.s2mpj_tools import s2mpj_load

    p = s2mpj_load(name)

    def function(x: np.ndarray) -> np.ndarray:
        return np.r_[p.fun(x), p.cub(x), p.aub @ x - p.bub, p.ceq(x), p.aeq @ x - p.beq]

    equalities = p.m_nonlinear_eq + p.m_linear_eq
    return Case(
        name, p.xl, p.xu, best, function, budget=max(100, 20 * p.n), equalities=equalities, least_size=1
    )


CASES = cutest(OPTIMA)
