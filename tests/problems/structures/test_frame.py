import numpy as np
import pytest

from problems import Frame, ProblemError


@pytest.mark.parametrize("angle", [0.0, 0.7, 2.5])
def test_a_cantilever_at_any_angle_matches_beam_theory(angle):
    along, across = np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])
    load = (*(7 * along + 3 * across), 0)
    frame = Frame(
        [0 * along, 2 * along, 5 * along], [(0, 1), (1, 2)], supports=[0], loads={2: load}, modulus=100
    )
    solution = frame.solve(areas=2, inertias=4)
    tip = solution.displacements[0, 2]
    assert [tip[:2] @ along, tip[:2] @ across, tip[2]] == pytest.approx([35 / 200, 375 / 1200, 75 / 800])
    assert solution.forces[0] == pytest.approx([7, 7])
    assert solution.moments[0].ravel() == pytest.approx([-15, 9, -9, 0])


def test_a_propped_cantilever_has_three_sixteenths_at_its_root():
    nodes, supports = [(0, 0), (4, 0), (8, 0)], {0: "xyr", 2: "y"}
    frame = Frame(nodes, [(0, 1), (1, 2)], supports=supports, loads={1: (0, -2, 0)}, modulus=1)
    assert frame.solve(1, 1).moments[0, 0, 0] == pytest.approx(3 * 2 * 8 / 16)


def test_sensitivities_match_differences():
    rng = np.random.default_rng(0)
    loads = [{1: (1, -2, 0.5)}, {2: (0, 1, 0)}]
    members = [(0, 1), (1, 2), (2, 3), (0, 2)]
    frame = Frame(
        [(0, 0), (0.5, 3), (4, 4), (4, 0)], members, supports={0: "xyr", 3: "xy"}, loads=loads, modulus=9
    )
    sections, rates = rng.uniform(1, 2, (2, 4)), rng.normal(size=(2, 4, 3))
    exact = frame.solve(*sections).derivatives(*rates)
    for k in range(3):
        up, down = (frame.solve(*(sections + h * rates[..., k])) for h in (1e-6, -1e-6))
        for name in ("weight", "displacements", "forces", "moments"):
            estimate = (getattr(up, name) - getattr(down, name)) / 2e-6
            assert getattr(exact, name)[..., k] == pytest.approx(estimate, abs=1e-7)


def test_a_space_frame_is_refused():
    with pytest.raises(ProblemError, match="plane"):
        Frame([(0, 0, 0), (1, 0, 0)], [(0, 1)], supports=[0], loads={1: (0, 1, 0)}, modulus=1)
