"""CUTEst problems that have guided no change to the method. Measure on them, but never tune.

`drawn` is the rule that chose them. ``python -m benchmarks.suites.fresh`` repeats it and finds the optima.
"""

import csv
import zlib
from importlib.resources import files
from itertools import islice
from string import digits

import numpy as np
from scipy.optimize import minimize

from . import outside

COUNT = 20
SLOW = ("TRIGON2B", "HS67")  # passed over, since an analysis takes more than 5 ms
OPTIMA = {
    "ELATVIDUB": 1.730891278,
    "JANNSON4": 1.060880239,
    "CVXQP1": 181.0400534,
    "HS53": 4.093023256,
    "WAYSEA1B": 0.0,
    "HIMMELP4": -59.01312351,
    "DIAGIQB": -10149994050000.0,
    "EIGMAXA": -1.0,
    "WAYSEA2B": 0.0,
    "TRIGON1B": 0.0,
    "HS84": -5280335.133,
    "HS36": -3300.000001,
    "ZECEVIC2": -4.125,
    "EIGMINA": 1.0,
    "DIAGPQB": -7.748838656,
    "DGOSPEC": -996.959211,
    "HS103": 543.6678552,
    "LIN": -0.0201983117,
    "HS98": 3.135809,
    "PRICE3B": 0.0,
}


def drawn() -> list[str]:
    """All that may be drawn, in the order of their names' checksums, which nobody has chosen.

    They have an objective, 2 to 12 bounded variables and at most 30 constraints. Of a numbered family only
    the first counts, and none if `outside` has one, except for Hock and Schittkowski's unrelated problems.
    """

    def family(name: str) -> str:
        return name if name.startswith("HS") else name.rstrip(digits)

    table = files("optiprofiler.problem_libs.s2mpj") / "probinfo_python.csv"
    names = [
        row["problem_name"]
        for row in csv.DictReader(table.read_text().splitlines())
        if row["dim"] == row["ml"] == row["mu"]
        and row["dim"] in map(str, range(2, 13))
        and int(row["mcon"]) <= 30
        and row["isfeasibility"] == "0"
    ]
    firsts: dict[str, str] = {}
    for name in [*outside.OPTIMA, *sorted(names, key=lambda name: zlib.crc32(name.encode()))]:
        firsts.setdefault(family(name), name)
    return [name for name in firsts.values() if name not in (*outside.OPTIMA, *SLOW)]


def optimum(name: str) -> float:
    """The best of 16 runs of SLSQP with exact gradients, every other one in scaled units.

    It is infinite if none ends feasible, or if a variable is fixed. Such a problem is passed over.
    """
    from optiprofiler.problem_libs.s2mpj.s2mpj_tools import s2mpj_load

    p, case, best = s2mpj_load(name), outside.cutest({name: 0.0})[name], np.inf

    def slopes(x: np.ndarray) -> np.ndarray:
        return np.vstack([np.reshape(rows, (-1, p.n)) for rows in (p.jcub(x), p.aub, p.jceq(x), p.aeq)])

    def descend(start: np.ndarray, unit: np.ndarray | float, sizes: np.ndarray) -> float:
        limits = case.constraints(lambda v: case.function(v * unit) / sizes)
        for limit in limits:
            rows = case.is_equality == (limit["type"] == "eq")
            limit["jac"] = lambda v, rows=rows: -(slopes(v * unit) * unit / sizes[1:, None])[rows]
        end = minimize(
            lambda v: p.fun(v * unit) / sizes[0],
            start / unit,
            jac=lambda v: p.grad(v * unit) * unit / sizes[0],
            method="SLSQP",
            bounds=np.c_[p.xl / unit, p.xu / unit],
            constraints=limits,
            options={"ftol": 1e-11, "maxiter": 80},
        )
        return p.fun(end.x * unit) if p.maxcv(end.x * unit) < 1e-6 else np.inf

    if (p.xl == p.xu).any():
        return best
    width, starts = p.xu - p.xl, case.from_unit(np.random.default_rng(0).random((15, p.n)))
    typical = np.median(np.abs([case.function(x) for x in starts]), axis=0) + 1e-300
    for k, start in enumerate([np.clip(p.x0, p.xl, p.xu), *starts]):
        best = min(best, descend(start, width, typical) if k % 2 else descend(start, 1.0, 1 + 0 * typical))
    return best


CASES = outside.cutest(OPTIMA)

if __name__ == "__main__":
    found = ((name, float(f"{optimum(name):.10g}")) for name in drawn())
    print(dict(islice(((name, best) for name, best in found if np.isfinite(best)), COUNT)))
