"""A study's finite differences, which would give a held-out design away."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from optimizers.record.analysis import DIFFERENCE
from optimizers.record.record import Record
from surrogate.comparison.dataset import Dataset

NOTE = "Each design is held out together with its finite differences."


def with_differences_grouped(data: Dataset, record: Record) -> Dataset:
    """Each finite difference joins the group of the nearest other row. The user's own groups are kept."""
    beside = data.X.index.isin([analysis.number for analysis in record.usable if analysis.rule == DIFFERENCE])
    if data.groups is not None or beside.all() or not beside.any():
        return data
    X = data.X.to_numpy()
    span = np.ptp(X, axis=0)
    unit = X / np.where(span > 0, span, 1.0)
    groups = KDTree(unit[~beside]).query(unit)[1]
    return replace(data, groups=np.unique(groups, return_inverse=True)[1], notes=[*data.notes, NOTE])
