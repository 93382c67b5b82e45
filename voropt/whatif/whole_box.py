"""A model of all the analyses, for a study that is noisy, or whose interest lies in no one place."""

from itertools import compress

import numpy as np

from optimizers.modelling.evidence import analysed, depends_on, evidence
from optimizers.modelling.fitted import MOST_UNUSED_ENTRIES
from optimizers.modelling.space import DesignSpace
from optimizers.modelling.validation import DEVIATE, GRADES
from optimizers.numerics import computing
from optimizers.posterior.whole_box import are_few
from optimizers.record.record import Record
from surrogate.export.checking import PROBES, STD_SLACK, check
from surrogate.export.graph import join
from surrogate.export.models import describe
from surrogate.models.kriging.regressor import KrigingRegressor
from voropt.report.errors import ReportError
from voropt.whatif.posteriors import model_inputs
from voropt.whatif.subject import Band, Response

MOST_ROWS = 600  # kriging's band takes half their square in numbers, for each response


def over_the_box(record: Record) -> tuple[list[Response], Band]:
    """Kriging, graded as a report grades its model, by the errors at rows that were left out."""
    problem, record, space = record.problem, evidence(record), DesignSpace(record.problem)
    observations = record.observations
    sizes = problem.shown(observations.responses)
    others = sorted(sizes.keys() - set(problem.responses), key=lambda name: (sizes[name], name))
    shown = np.searchsorted(np.cumsum([sizes[name] for name in others]), MOST_UNUSED_ENTRIES, side="right")
    probes = space.codes(np.random.default_rng(0).random((PROBES, space.dimension)))
    responses, values, stds, start = [], [], [], 0
    for name in (*problem.responses, *others[:shown]):
        Y, own = analysed(record, name), depends_on(problem, name)
        used, least = (
            space.inputs_of(list(compress(problem.variables, own))),
            max(3, own[space.free].sum() + 1),
        )
        rows = observations.placed() & np.isfinite(Y).all(axis=1)
        X, Y = space.inputs(observations.x[rows])[:, used], Y[rows]
        if (count := len(np.unique(X, axis=0))) < least:
            if name not in problem.responses:
                continue
            raise ReportError(f"A model of {name} needs analyses of {least} designs, and has {count}.")
        with computing():
            model = KrigingRegressor(max_samples=MOST_ROWS).fit(X, Y)
            value, std = describe(model, model_inputs(space)[used])
            assert std
            values.append(value)
            stds.append(std())
            expected, errors = model.predict(space.inputs(probes)[:, used], return_std=True)
        check(value, probes, expected, [name] * Y.shape[1], 1e-6 * model.output_stds_)
        check(stds[-1], probes, errors, [name] * Y.shape[1], STD_SLACK * errors + 1e-6 * model.output_stds_)
        variation = np.abs(Y - np.median(Y, axis=0)).mean()
        missed = np.abs(model.loo_residuals_).mean() / variation if variation else 0.0
        grade = next(word for most, word in GRADES if missed <= most)
        grade = (
            "constant"
            if not variation
            else "untested"
            if are_few(count, min(space.unknowns, len(used)))
            else grade
        )
        remark = "Its band includes the noise of one analysis." * problem.is_noisy(name)
        remark += f" It is fitted to {MOST_ROWS} of the analyses." * (count > MOST_ROWS)
        responses.append(Response(name, range(start, start := start + Y.shape[1]), grade, remark.strip()))
    value, reach = join(values), DEVIATE * join(stds)
    return responses, Band(value, value - reach, value + reach)
