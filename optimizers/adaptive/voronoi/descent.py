"""The state of the search: the basin that it is descending, and those that it has left behind."""

from dataclasses import dataclass

from optimizers.adaptive.rules import OPTIMUM
from optimizers.adaptive.voronoi.merit import realised
from optimizers.modelling.samples import Samples

FIRST_RADIUS = 0.5
SAME_BASIN = 0.05
MISSES_TO_SHRINK = 2  # without gradients, a first miss may only mean that the model lacked a sample
POOR, GOOD = 0.1, 0.3  # shares of the predicted gain that came true
GROWTH = 2.0
KEEP = 0.6  # of the radius, after a good step that was much shorter


@dataclass
class Descent:
    """Plain data, kept in each proposal's notes. Samples are named by their position in `Samples`.

    x* is sought within `radius` (max-norm) of the `centre`, which is None between descents. No new
    descent starts near a `visited` sample: one where an earlier descent began or ended.
    """

    goal: int  # tells whether the problem is still the one that this state belongs to
    seen: int = 0
    centre: int | None = None
    radius: float = FIRST_RADIUS
    misses: int = 0
    visited: tuple[int, ...] = ()
    explored: int = 0

    def begin(self, centre: int, radius: float) -> None:
        self.centre, self.radius, self.misses = centre, radius, 0
        self.visit(centre)

    def visit(self, sample: int) -> None:
        if sample not in self.visited:
            self.visited = (*self.visited, sample)

    def absorb(self, samples: Samples) -> None:
        """Move the centre and resize the trust region by the samples that have arrived."""
        for new in range(self.seen, len(samples)):
            if self.centre is not None and samples.allowed[new]:
                self._judge(samples, self.centre, new)
        self.seen = len(samples)

    def _judge(self, samples: Samples, centre: int, new: int) -> None:
        analysis = samples.analyses[new]
        notes = analysis.notes if analysis.notes.get("descent", {}).get("goal") == self.goal else {}
        step = float(samples.space.distances(samples.u[new], samples.u[centre]))
        before, after = samples.violation[[centre, new]]
        if "prices" in notes:
            success = realised(samples, centre, new, notes)
        else:
            restored = analysis.rule == OPTIMUM and after < 0.9 * before
            dominates = samples.f[new] < samples.f[centre] and after <= before and step <= 2 * self.radius
            success = float(restored or dominates)
        if success > 0 or (after == 0 and new == samples.ranking()[0]):
            self.centre = new
        if notes and analysis.rule == OPTIMUM:
            self._resize(step, success, 1 if analysis.gradients else MISSES_TO_SHRINK)

    def _resize(self, step: float, success: float, misses_allowed: int) -> None:
        self.misses = 0 if success > POOR else self.misses + 1
        if success > GOOD:
            self.radius = min(max(KEEP * self.radius, GROWTH * step), 1.0)
        elif self.misses >= misses_allowed:
            self.radius, self.misses = min(max(step / 2, self.radius / 4), self.radius / 2), 0
