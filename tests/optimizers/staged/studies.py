"""Studies in levels and stages whose every figure is known, told by hand so that no method chooses."""

from optimizers import Study
from optimizers.record.outcome import OfStage, Outcome
from problems import Fidelity, Problem, Stage

MESH = Fidelity([10, 5, 3], cost=[1, 4, 16])
BOX = {"t": (1, 4), "b": (1, 4)}


def stress(x):
    """Of order 2, and 4.5 % short at the true level."""
    return 600 / (x["t"] * x["b"] ** 0.5) * (1 - 0.005 * x["mesh"] ** 2)


def meshed(response=stress, mesh=MESH, **settings):
    settings = {"minimize": "t + b", "constraints": "stress <= 200"} | settings
    return Problem(lambda x: {"stress": response(x)}, BOX | {"mesh": mesh}, **settings)


def ladder(t, b, levels=MESH.levels):
    return [{"t": t, "b": b, "mesh": level} for level in levels]


def staged(crash=lambda x: 9 / x["b"], **settings):
    """The static stage has the levels, and guards the crash."""
    stages = {
        "static": Stage(stress, ["t", "b", "mesh"], ["stress"], cost=2),
        "crash": Stage(crash, ["b"], ["intrusion"], cost=8, only_if="stress <= 200"),
    }
    return Problem(
        stages, BOX | {"mesh": MESH}, **{"minimize": "t + b", "constraints": "intrusion <= 5"} | settings
    )


def run(study, x, **seconds):
    """Run the named stages on the design, as if each had taken so long."""
    for name, taken in seconds.items():
        link = study.problem.stages[name]
        responses = {link.given.outputs[0]: link.given.analysis(x)}
        study.tell(x, OfStage(responses, seconds=taken, stage=name))
    return study.tell(x, Outcome())


def mixed(directory=None, crash_seconds=80.0):
    """Analysis 5 is the best, and 6 the only other that is whole and true. The cheap 2 looks better."""
    study = Study(staged(), budget=10, directory=directory)
    run(study, {"t": 1.2, "b": 2, "mesh": 10}, static=1.25)
    run(study, {"t": 1.5, "b": 2, "mesh": 10}, static=1.25, crash=crash_seconds)
    run(study, {"t": 1.5, "b": 2, "mesh": 3}, static=20.0)
    run(study, {"t": 2, "b": 3, "mesh": 3}, static=20.0)
    run(study, {"t": 2, "b": 3, "mesh": 3}, crash=crash_seconds)
    run(study, {"t": 3, "b": 3, "mesh": 3}, static=20.0)
    run(study, {"t": 1.8, "b": 2.8, "mesh": 3}, static=20.0)
    study.fail({"t": 4, "b": 4, "mesh": 5}, "No mesh.", stage="static")
    return study


def loop(lift=(0, 10)):
    """lift = a + sag and sag = lift / 2, so lift = 2 a where the loop is closed."""
    stages = {
        "bend": Stage(lambda x: x["lift"] / 2, ["lift"], ["sag"]),
        "flow": Stage(lambda x: x["a"] + x["sag"], ["a", "sag"], ["lift"]),
    }
    return Problem(stages, {"a": (0, 4), "lift": lift}, maximize="a", constraints="sag <= 3")
