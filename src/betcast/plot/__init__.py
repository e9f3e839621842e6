"""Plots, with matplotlib (the extra `plot`). Each draws on `ax`, or a new one, and returns it."""

from betcast.plot._calibration import coverage, rank_histogram, reliability_diagram
from betcast.plot._results import (
    confidence_sequence,
    evidence,
    model_confidence_set,
    murphy_diagram,
)

__all__ = [
    "confidence_sequence",
    "coverage",
    "evidence",
    "model_confidence_set",
    "murphy_diagram",
    "rank_histogram",
    "reliability_diagram",
]
