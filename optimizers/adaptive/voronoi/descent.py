"""The state of the search: the basin that it is descending, and those that it has left behind."""

from dataclasses import dataclass, field

import numpy as np

from optimizers.adaptive.rules import BETWEEN, OPTIMUM, PROBE, SPARSE
from optimizers.adaptive.voronoi.merit import blames_limits, is_timid, realised
from optimizers.modelling.samples import Samples
from optimizers.record.analysis import Analysis

STATE_VERSION = 5  # raise it when the fields of `Descent` change, so that an old state is not read
FIRST_RADIUS = 0.5  # of the box, so that the first step from its middle may go anywhere
SAME_BASIN = 0.05  # of the local length: an optimum that is nearer to a known one is taken for it
MISSES_TO_SHRINK = 2  # without gradients, a first miss may only mean that the model lacked a sample
WILD, POOR, GOOD = -30.0, 0.1, 0.3  # shares of the predicted gain that came true
FAST, FASTEST = 3, 8  # the most that the radius is divided by, after poor steps and after wild ones
GROWTH = 2.0  # times a good step, as is usual for trust regions
SHORT = 0.05  # of the local length: over a longer step a smooth objective may well surprise its model
BUMPY = 0.1  # likewise: over a longer one, what a model misses is seldom roughness
KEEP = 0.6  # of the radius, after a good step that was much shorter


@dataclass
class Verification:
    """How far the check of the sample `centre` has come. See verification.py.

    `round` numbers the sets of probes of the whole study, and `errors` are those of this centre's rounds.
    """

    centre: int | None = None
    round: int = 0
    level: int = 0
    errors: tuple[float, ...] = ()
    polished: int = 0
    verdict: str = ""
    slopes: str = ""  # in many variables: the rounds' verdict, which waits for the probes of curvature
    curvature: str = ""  # likewise: what those have shown
    early: bool = False  # likewise: whether those go before the rounds


@dataclass
class Seed:
    """The sample `row` while it is being probed, at a distance `spacing`. See seeding.py."""

    row: int
    spacing: float
    probes: int = 0


@dataclass
class Resolution:
    """The `gain` in the objective that the solver's roughness hides, and the `accuracy` that this allows."""

    gain: float
    accuracy: float


@dataclass
class Descent:
    """Plain data, kept in each proposal's notes. Samples are named by their position in `Samples`.

    x* is sought within `radius` (max-norm) of the `centre`, which is None between descents. After poor steps
    the radius is due to become `smaller`. No new descent starts near a `visited` sample: one where an
    earlier descent began or ended.
    """

    goal: int  # tells whether the problem is still the one that this state belongs to
    seen: int = 0  # analyses
    centre: int | None = None
    radius: float = FIRST_RADIUS
    scope: float = FIRST_RADIUS  # the radius that the model is fitted for, which only poor steps reduce
    smaller: float | None = None
    poising: bool = False  # whether probes are making the samples span the region
    misses: int = 0
    trusted: bool = False  # whether the last step came true
    doubted: bool = False  # whether the last step from the best design did not
    caution: int = 0  # steps that have lately failed
    held_back: int = 0  # steps beside failures
    leaps: int = 0
    visited: tuple[int, ...] = ()
    explored: int = 0
    steps: int = 0  # in many variables: since the last block of probes
    probes: int = 0  # likewise: those that are still due
    idle: int = 0  # likewise: blocks since the last step that gained
    poor: int = 0  # steps that a smooth response would have borne out, since the last seed
    by_objective: int = 0  # such steps in all, for which the objective was to blame
    weighed: int = 0  # as many as there were when the seeds were last asked for a kink
    seed: Seed | None = None
    sown: tuple[int, ...] = ()
    missed: int = 0  # short moves that went far worse than foretold, since the last transect
    line: tuple[int, int] | None = None  # the ends of the last of them
    testing: bool = False  # whether a transect along it is under way
    transects: int = 0
    resolution: Resolution | None = None
    check: Verification = field(default_factory=Verification)

    def begin(self, centre: int, radius: float) -> None:
        self.centre, self.radius, self.smaller, self.misses, self.trusted = centre, radius, None, 0, False
        self.scope, self.idle = radius, 0
        self.visit(centre)

    def visit(self, sample: int) -> None:
        if sample not in self.visited:
            self.visited = (*self.visited, sample)

    def miss(self, samples: Samples, centre: int, new: int, weight: int = 1) -> None:
        """Count a move that went far worse than foretold, if it was so short that roughness may be why."""
        offsets = np.abs(samples.u[new] - samples.u[centre]) / samples.local_length(centre)
        is_short = (
            samples.good[new] and 0 < offsets.max() < BUMPY and not offsets[samples.space.discrete].any()
        )
        if is_short and not self.testing:
            self.missed, self.line = self.missed + weight, (centre, new)

    def absorb(self, samples: Samples) -> None:
        """Move the centre and resize the trust region by the analyses that have arrived."""
        if self.centre is not None and not samples.allowed[self.centre]:
            self.centre = None  # it has turned out to be a penalty
        for analysis in samples.record.analyses[self.seen :]:
            new = samples.row_of(analysis)
            self.poor += analysis.rule in (SPARSE, BETWEEN) and not samples.feasible.any()
            if self.centre is None:
                break
            if new is not None and samples.allowed[new]:
                self._judge(samples, self.centre, new)
            elif self._is_step(analysis) and (analysis.failure is not None or new is not None):
                self.caution += 1
                self.radius /= 2 if self.caution > 2 else 1
        self.seen = len(samples.record.analyses)

    def _is_step(self, analysis: Analysis) -> bool:
        return analysis.rule == OPTIMUM and analysis.notes.get("descent", {}).get("goal") == self.goal

    def _judge(self, samples: Samples, centre: int, new: int) -> None:
        analysis = samples.analyses[new]
        step = float(samples.space.distances(samples.u[new], samples.u[centre]))
        before, after = samples.violation[[centre, new]]
        if "prices" in analysis.notes and analysis.notes.get("descent", {}).get("goal") == self.goal:
            success = realised(samples, centre, new, analysis.notes)
        else:
            restored = analysis.rule in (OPTIMUM, PROBE) and after < 0.9 * before
            dominates = samples.f[new] < samples.f[centre] and after <= before and step <= 2 * self.radius
            success = float(restored or dominates)
        best = int(samples.ranking()[0])
        # Prices change from step to step, so gains in merit can lead to a design that is worse in every way.
        astray = not self.explored and samples.feasible[best] and samples.f[new] > samples.f[best]
        if success > 0 or (after == 0 and new == best):
            self.centre = best if astray and after > 0 else new
            if analysis.rule == BETWEEN:
                self.radius, self.smaller = max(self.radius, min(step, FIRST_RADIUS) / 2), None
        if self._is_step(analysis):
            step = max(step, analysis.notes.get("length", 0.0))
            # A step that the failures cut short says nothing against a longer one.
            step = max(step, self.radius / GROWTH) if analysis.notes.get("held") and success > GOOD else step
            self.caution, self.idle = 0, 0 if success > 0 else self.idle
            if samples.f[new] == samples.f[centre] and after == before:
                self.radius = 0.0  # the step was too short to change anything, and so would a shorter one be
                return
            self._resize(step, success, 1 if analysis.gradients else MISSES_TO_SHRINK)
            if self.centre == samples.ranking()[0]:
                self.doubted = not self.trusted
            matters = not self.explored or best in (centre, new) or samples.f[centre] < samples.f[best]
            if not self.trusted and matters:
                self._count_against(samples, centre, new, step, success)
            elif matters and "prices" in analysis.notes:
                self.poor += is_timid(samples, centre, new, analysis.notes)

    def _count_against(self, samples: Samples, centre: int, new: int, step: float, success: float) -> None:
        """A step that did not come true is a sign of roughness or of a kink."""
        self.miss(samples, centre, new)
        limits = blames_limits(samples, new, samples.analyses[new].notes)
        if success <= GOOD and (limits or step < SHORT * samples.local_length(centre)):
            self.poor, self.by_objective = self.poor + 1, self.by_objective + (not limits)

    def _resize(self, step: float, success: float, misses_allowed: int) -> None:
        self.misses, self.trusted = 0 if success > POOR else self.misses + 1, GOOD < success < 1 / GOOD
        if success > GOOD:
            self.radius, self.smaller = min(max(KEEP * self.radius, GROWTH * step), 1.0), None
        elif self.misses >= misses_allowed:
            self.scope = max(self.radius / 2, self.scope / FASTEST)
            fastest = self.radius / (FASTEST if success < WILD else FAST)
            self.smaller, self.misses = min(max(step / 2, fastest), self.radius / 2), 0
