"""Problems that tuning never used, under every distortion but wide bounds, beyond which they mean nothing."""

from .distortions import distort_all
from .holdout import CASES as HOLDOUT

CASES = distort_all(
    HOLDOUT,
    [],
    ["heat_sink", "furnace_wall", "tuned_absorber", "shear_building", "pid_loop", "amplifier", "laminate"],
)
