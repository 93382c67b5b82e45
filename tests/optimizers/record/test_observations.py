import numpy as np
import pytest

from optimizers.record import observations
from optimizers.record.analysis import DIFFERENCE, Analysis
from optimizers.record.observations import Status
from optimizers.record.penalties import find_penalties
from optimizers.record.record import Record
from problems import Choice, Problem

PROBLEM = Problem(None, {"a": (0, 1), "k": (2, 2)}, maximize="y")


def record_of(*values, problem=PROBLEM, rules=()):
    places = np.linspace(0, 1, len(values))
    return Record(
        problem,
        [
            Analysis(number, {"a": a, "k": 2.0}, {"y": y}, rule=rule)
            for number, (a, y, rule) in enumerate(
                zip(places, values, rules or [""] * len(values), strict=True)
            )
        ],
    )


def test_each_row_has_a_status_and_only_a_good_one_has_values():
    record = record_of(1.0, 2.0, 3.0, 1e30)
    record.add(Analysis(5, {"a": 0.1, "k": 2.0}, failure="no mesh"))
    record.add(Analysis(6, {"a": 0.2, "k": 2.0}, {"z": 4.0}))
    record.add(Analysis(7, {"a": 0.0, "k": 2.0}, {"y": 1.5, "z": 5.0}))  # a repeat
    record.add(Analysis(8, {"a": 0.4, "k": 3.0}, {"y": 2.5}))
    seen, good = record.observations, Status.GOOD
    expected = [good, good, good, Status.PENALTY, Status.FAILED, Status.INCOMPLETE, good, good]
    assert seen.status().tolist() == expected
    assert seen.placed().tolist() == [True] * 7 + [False]
    np.testing.assert_array_equal(seen.values("y")[:, 0], [1, 2, 3, np.nan, np.nan, np.nan, 1.5, 2.5])
    assert np.flatnonzero(np.isfinite(seen.values("z"))).tolist() == [6]
    assert [a.failure for a in seen.failed] == ["y = 1e+30 looks like a penalty.", "no mesh"]
    assert record.failures == 2 and record.judge.best().assessment.fun == 3


def test_the_judge_changes_its_mind_with_the_evidence():
    record = record_of(1e8, 2.0)
    assert record.judge.best().assessment.fun == 1e8
    for number, (y, best) in enumerate([(3.0, 1e8), (4.0, 4.0), (3e7, 1e8)], 3):
        record.add(Analysis(number, {"a": number / 10, "k": 2.0}, {"y": y}))
        assert record.judge.best().assessment.fun == best


@pytest.mark.parametrize(
    ("values", "count"),
    [([1e30], 1), ([1.7976931348623157e308] * 2, 2), ([2e35, 3.1e35, 5e35], 0), ([4.217e33], 0)],
)
def test_a_marker_needs_no_other_value_but_a_huge_scale_is_no_marker(values, count):
    assert len(record_of(*values).observations.penalised) == count


def test_a_descent_that_settles_on_a_round_limit_has_no_penalty():
    rules = ["start", *[DIFFERENCE] * 3, "sqp", DIFFERENCE, DIFFERENCE, "sqp"]
    values = 1e-3, 1.001e-3, 1.002e-3, 1.003e-3, 10.0, 10.000001, 10.0, 10.0
    assert not record_of(*values, rules=rules).observations.penalised


def test_a_choices_own_round_price_is_no_penalty():
    prices = {"steel": 1.0, "alloy": 2.0, "brass": 3.0, "gold": 500.0}
    problem = Problem(None, {"a": (0, 1), "k": Choice(list(prices))}, maximize="y")
    rows = [(a, name) for a in (0.2, 0.7) for name in prices]
    record = Record(
        problem, [Analysis(i, {"a": a, "k": k}, {"y": prices[k]}) for i, (a, k) in enumerate(rows)]
    )
    assert record.judge.best().assessment.fun == 500


@pytest.mark.parametrize("seed", range(20))
def test_screening_row_by_row_finds_what_a_look_at_all_rows_does(seed):
    rng, record = np.random.default_rng(seed), record_of()
    pool = np.r_[
        rng.lognormal(0, 2, 6) * rng.choice([-1, 1], 6), rng.choice([999, -9999, 1e9, 1e9 + 7, 1e30], 3)
    ]
    values = rng.choice(pool, 15)
    for number, y in enumerate(values, 1):
        record.add(Analysis(number, {"a": number / 15, "k": 2.0}, {"y": y}))
        expected = find_penalties(values[:number, None])[:, 0]
        assert (record.observations.status() == Status.PENALTY).tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("goal", "count"),
    [
        ({"minimize": "y"}, 2),
        ({"maximize": "y"}, 0),
        ({"minimize": "a - y"}, 0),
        ({"minimize": "y", "constraints": "y >= 50"}, 0),
        ({"minimize": "a"}, 0),
    ],
)
def test_a_round_value_near_the_others_is_a_penalty_only_where_it_does_harm(goal, count):
    record = record_of(5.1, 5.7, 5.3, 100.0, 100.0, problem=Problem(None, {"a": (0, 1), "k": (2, 2)}, **goal))
    assert len(record.observations.penalties(["y"])) == count


def test_a_long_record_is_screened_as_if_at_once(monkeypatch):
    looks = []
    monkeypatch.setattr(
        observations, "find_penalties", lambda *given: looks.append(1) or find_penalties(*given)
    )
    rng, record = np.random.default_rng(0), record_of()
    values = np.where(rng.random(900) < 0.1, 1e30, rng.normal(size=900))
    values[[700, 800]] = -9999
    for number, y in enumerate(values, 1):
        record.add(Analysis(number, {"a": number / 900, "k": 2.0}, {"y": y}))
        record.judge.best()
    assert (record.observations.status() == Status.PENALTY).tolist() == (np.abs(values) > 100).tolist()
    assert len(looks) < observations.SETTLED_ROWS + 20
