"""Nothing cheap or partial passes for a true result, and no remark is misled by such rows."""

import pickle
import threading

import numpy as np
import pytest

from optimizers import Study, minimize
from optimizers.record.spending import costed_among
from optimizers.results.levels import Levels
from optimizers.results.result import record_of
from optimizers.results.spent import itemize
from problems import AnalysisError, Fidelity, Problem, Stage
from tests.optimizers.staged.studies import BOX, MESH, ladder, loop, meshed, mixed, run, staged, stress

LINE = [{"t": t, "b": 5 - t} for t in np.linspace(2, 3, 20)]


def found(result, prefix=""):
    return {f.kind: f for f in result.findings if f.kind.startswith(prefix)}


def test_the_history_says_what_each_row_cost_and_lacks():
    result = mixed().result()
    history = result.history
    assert list(history["status"]) == [
        *("cheap, partial", "cheap", "ruled out", "partial"),
        *("whole", "whole", "partial", "failed"),
    ]
    assert list(history["cost"]) == pytest.approx([0.0125, 0.8125, 0.2, 0.2, 0.8, 0.2, 0.2, 0.05])
    assert history["cost"].sum() == pytest.approx(result.cost)
    assert list(history["stages"][[4, 5]]) == ["static", "static crash"]
    assert list(history["fun"].dropna().index) == list(history.index[history["feasible"]]) == [5, 6]
    assert "7 analyses at the cost of 2.48 whole true analyses" in repr(result)
    assert "the true level" in result._repr_html_()


def test_only_a_costed_history_has_those_columns_and_a_users_own_come_first():
    plain = minimize(
        Problem(lambda x: {"cost": 1, "status": 2}, BOX, minimize="cost"), designs=LINE[:1]
    ).history
    assert plain.columns[-1] == "folder" and costed_among(plain.columns) == []
    problem = Problem(lambda x: {"cost": x["mesh"]}, BOX | {"mesh": MESH}, minimize="cost")
    history = minimize(problem, designs=ladder(2, 2)).history
    assert costed_among(history.columns) == ["cost_", "status"] and list(history["cost"]) == [10, 5, 3]


def test_a_history_is_imported_again_as_it_was():
    for problem, result in (
        (meshed(), minimize(meshed(), designs=ladder(3, 3))),
        (staged(), mixed().result()),
    ):
        (study := Study(problem)).import_analyses(result.history)
        again = study.result().history
        assert list(again.columns) == list(result.history.columns) and not again["cost"].any()
        assert list(again["status"]) == list(result.history["status"])


def test_a_result_pickles_without_a_stage_that_cannot():
    lock = threading.Lock()
    result = minimize(staged(crash=lambda x: 1.0 + lock.locked()), designs=ladder(3, 3))
    copy = pickle.loads(pickle.dumps(result))  # noqa: S301
    assert repr(copy) == repr(result) and copy.history.equals(result.history)


def test_the_items_add_up_with_withdrawn_and_pending_runs():
    study = mixed()
    study.drop(7)
    [x] = study.ask()
    study.tell(x, {"stress": 100.0})
    items = {item.label: item for item in itemize(study.record)}
    assert sum(item.cost for item in items.values()) == pytest.approx(study.record.cost)
    assert (items["crash"].runs, items["crash"].seconds, items["static at mesh = 5"].failed) == (2, 80, 1)


@pytest.mark.parametrize(("seconds", "wrong"), [(80, 0), (230, 0), (30, 0), (250, 2), (25, 2)])
def test_costs_are_misstated_from_three_times(seconds, wrong):
    finding = found(mixed(crash_seconds=seconds).result()).get("costs-misstated")
    assert len(finding.figures["runs"] if finding else ()) == wrong


def test_the_budget_is_spoken_of_as_a_cost():
    result = minimize(staged(), method="space-filling", budget=3)
    assert result.nfev > 3 >= result.cost == found(result)["budget-used"].figures["cost"]
    assert result.message.startswith("The budget, which is the cost of 3 whole true analyses, is used.")


def test_the_best_design_is_extrapolated_and_a_limit_that_then_breaks_is_a_warning():
    said = found(minimize(meshed(), designs=ladder(2.9, 1) + ladder(4, 4)), "mesh")
    assert list(said) == ["mesh-unconverged", "mesh-breaks-limit"]
    [one] = said["mesh-unconverged"].figures["sequences"]
    assert (one["analysis"], one["of_best"]) == (3, True)
    assert [one["order"], one["extrapolated"]] == pytest.approx([2, 600 / 2.9])
    assert one["index"] == pytest.approx(1.25 * 0.045 / 0.955)
    assert said["mesh-breaks-limit"].weight == "warning"
    assert list(found(minimize(meshed(), designs=ladder(3.1, 1)), "mesh")) == ["mesh-unconverged"]


def test_a_limit_that_a_converged_mesh_only_grazes_is_no_warning():
    problem = meshed(lambda x: 600 / x["t"] * (1 - 0.0005 * x["mesh"] ** 2))
    said = found(minimize(problem, designs=ladder(2.99, 1)), "mesh")
    assert {kind: one.weight for kind, one in said.items()} == {
        "mesh-converged": "note",
        "mesh-grazes-limit": "note",
    }
    assert said["mesh-grazes-limit"].figures["limits"][0]["extrapolated"] == pytest.approx(600 / 2.99)


def test_the_nearest_design_with_three_levels_stands_in():
    designs = [*ladder(4, 4), *ladder(3.5, 1.5), {"t": 2.9, "b": 1, "mesh": 3}]
    said = found(minimize(meshed(), designs=designs))
    assert "analysis 6, the nearest with three levels" in said["mesh-unconverged"].text
    [limit] = said["mesh-breaks-limit"].figures["limits"]
    assert limit["extrapolated"] == pytest.approx(600 / 2.9) and not limit["of_best"]


@pytest.mark.parametrize(
    ("values", "kind", "words"),
    [
        ([99, 99.75, 99.91], "mesh-converged", "index is 0.11 %"),
        ([100, 100.01, 100.03], "mesh-converged", "no trend"),
        ([90, 110, 100], "mesh-unconverged", "oscillates through 90, 110, 100"),
        ([100, 100.3, 100.9], "mesh-diverges", "approach no limit"),
        ([100, 100, 100], "levels-identical", "exactly the same"),
    ],
)
def test_each_kind_of_sequence_is_said_plainly(values, kind, words):
    result = minimize(meshed(lambda x: values[MESH.levels.index(x["mesh"])]), designs=ladder(2, 2))
    assert list(found(result)) == ["plan-done", kind] and words in result.message


def test_an_array_is_judged_by_its_worst_entry_and_one_that_grows_with_the_mesh_not_at_all():
    def analysis(x):
        return {"stress": [150 - 0.01 * x["mesh"] ** 2, 100 / x["mesh"]], "nodes": np.ones(30 // x["mesh"])}

    problem = Problem(analysis, BOX | {"mesh": MESH}, minimize="t", constraints="stress <= 200")
    result = minimize(problem, designs=ladder(2, 2))
    assert "stress[1] goes through 10, 20, 33.333" in found(result)["mesh-diverges"].text
    assert {one.response for one in Levels(record_of(result)).agreements()} == {"stress"}


def test_levels_are_compared_by_what_the_stage_is_given():
    stages = {
        "static": Stage(stress, ["t", "b", "mesh"], ["stress"]),
        "other": Stage(lambda x: x["c"], ["c"], ["y"]),
    }
    problem = Problem(stages, BOX | {"c": (0, 1), "mesh": MESH}, minimize="y", constraints="stress <= 200")
    designs = [x | {"c": c} for x, c in zip(ladder(3, 3), (0.9, 0.5, 0.4), strict=True)]
    result = minimize(problem, designs=[*designs, designs[-1] | {"c": 0.1}])
    coarse, _ = Levels(record_of(result)).agreements()
    assert coarse.response == "stress" and coarse.differences == pytest.approx([0.5 / 0.955 - 1])
    [one] = found(result)["mesh-unconverged"].figures["sequences"]
    assert (one["analysis"], one["of_best"]) == (4, True)


def test_names_flags_and_noise_are_not_extrapolated():
    named = meshed(lambda x: 50.0 * len(x["mesh"]) ** 0.5, Fidelity(["a", "bb", "ccc"], [1, 2, 3]))
    assert not found(minimize(named, designs=ladder(2, 2, ["a", "bb", "ccc"])), "mesh")
    assert list(found(minimize(meshed(lambda x: 1), designs=ladder(2, 2)))) == ["plan-done"]
    assert not found(minimize(meshed(noisy=True), designs=ladder(3, 3)), "mesh")


def test_a_guess_on_its_bound_is_a_caveat():
    assert "guess-on-bound" not in found(minimize(loop(), designs=[{"a": 2, "lift": 4}]))
    assert "guess-on-bound" in found(minimize(loop((0, 4)), designs=[{"a": 2, "lift": 4}]))


def test_ranges_are_those_of_true_values():
    result = minimize(meshed(minimize=None, constraints=()), designs=ladder(1, 1) + ladder(2, 1))
    assert "stress    286.5  573" in repr(result)


def test_levels_do_not_look_like_noise_or_contradict_the_best():
    near = [{"t": 3 + 1e-3 * k, "b": 1 + 1e-3 * (k * 7 % 11)} for k in range(15)]
    result = minimize(meshed(), designs=[y for x in LINE + near for y in ladder(**x)])
    assert (
        list(found(result)) == ["plan-done", "mesh-unconverged", "mesh-breaks-limit"][: len(result.findings)]
    )


def test_levels_do_not_hide_that_the_design_has_no_effect():
    with pytest.warns(UserWarning, match="Different designs gave exactly the same"):
        minimize(meshed(lambda x: x["mesh"]), designs=[y for x in LINE[::8] for y in ladder(**x)])


def test_cheap_successes_do_not_excuse_a_true_level_that_always_fails():
    problem = meshed(lambda x: stress(x) if x["mesh"] > 3 else np.nan)
    designs = [y for x in LINE for y in ladder(**x)]
    with pytest.raises(AnalysisError, match=r"Every analysis at mesh = 3 failed \(15 so far\)"):
        minimize(problem, designs=designs)
    result = minimize(problem, designs=designs, earlier={"t": [4], "b": [4], "mesh": [3], "stress": [72]})
    assert found(result)["keeps-failing"].statement == "The last 20 analyses at mesh = 3 all failed."


def test_a_cheap_level_that_always_fails_does_not_end_the_run():
    problem = meshed(lambda x: stress(x) if x["mesh"] < 10 else np.nan)
    result = minimize(problem, designs=[y for x in LINE for y in ladder(**x)])
    assert result.nfev == 60 and "keeps-failing" not in found(result)


def test_a_broken_dear_stage_ends_the_run_soon_though_others_rule_designs_out():
    designs = [{"t": t, "b": x["b"]} for x in LINE for t in (1, 3)]
    with pytest.raises(AnalysisError, match=r"Every run of crash failed \(4 so far\)"):
        minimize(staged(crash=lambda x: x["thickness"]), designs=designs)


def test_why_there_is_no_result():
    study = Study(staged())
    for x, seconds, words in [
        ({"t": 2, "b": 2, "mesh": 10}, {"static": 1, "crash": 1}, "is at the true fidelity"),
        ({"t": 1, "b": 1, "mesh": 3}, {"static": 1}, "ruled out .* by stress <= 200"),
        ({"t": 3, "b": 3, "mesh": 3}, {"static": 1}, "has had every stage run"),
    ]:
        run(study, x, **seconds)
        with pytest.raises(AnalysisError, match=words):
            study.result()
