"""Notes and warnings about tests of calibration."""

from betcast.diagnostics.base import note, warning

IMPOSSIBLE_OUTCOME = note(
    "outcome-had-probability-zero", "The outcome at {row} had been given the probability 0."
)
TIED_PIT_VALUES = warning(
    "tied-pit-values",
    "Many PIT values are equal. If they are rounded, or come from a law with atoms and are not "
    "randomised, they are not uniform even for a calibrated forecast.",
)
