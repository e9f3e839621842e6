"""Plots, with matplotlib (the extra `plot`). Each draws on `ax`, or a new one, and returns it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from betcast.analyses.calibration import coverage, rank_histogram, reliability_diagram
from betcast.core.types import Frame, Labels, Numbers, ScoreName, Transform
from betcast.forecasts.base import ForecastLike
from betcast.inputs.forecasters import CheckedForecasters, NamedForecasters
from betcast.report.axes import axes, plain
from betcast.results.evidence import plot_evidence as evidence
from betcast.results.model_set import plot_model_confidence_set as model_confidence_set
from betcast.results.sequence import plot_confidence_sequence as confidence_sequence
from betcast.scores.base import Score
from betcast.scores.difference import ScoreDifference
from betcast.scores.elementary import mean_elementary_scores

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "confidence_sequence",
    "coverage",
    "evidence",
    "model_confidence_set",
    "murphy_diagram",
    "rank_histogram",
    "reliability_diagram",
]


def murphy_diagram(
    *,
    outcomes: Labels,
    forecasts: Mapping[Any, ForecastLike] | Frame,
    condition: Numbers | None = None,
    ax: "Axes | None" = None,
    score: Score | ScoreName | None = None,
    transform: Transform | None = None,
) -> "Axes":
    """Draw each forecaster's mean elementary score at every threshold θ, exactly.

    For a yes/no event, a curve that is nowhere above another did at least as well under every
    proper score. For classes it is the sum over each class against the rest. For real outcomes θ
    is a value of the outcome, and the area under a curve is the mean score. Only rows with an
    outcome and all the forecasts are used.

    Args:
        forecasts: A data frame, or a mapping from names to forecasts of one kind.
        score: For real outcomes, the built-in score to take apart; by default that of the kind.
        transform: As for `compare`.
    """
    field = NamedForecasters.from_columns(forecasts)
    difference = ScoreDifference.from_options(field.forecasts.kind, score, transform=transform)
    panel = CheckedForecasters.from_arguments(outcomes, field, condition)
    used = panel.offered().all(axis=1) & ~np.isnan(panel.outcomes)
    if not used.any():
        raise ValueError("no row has an outcome and all the forecasts; leave out a forecaster")
    curves = [
        mean_elementary_scores(difference, values, panel.outcomes[used])
        for values in panel.forecasts[used].swapaxes(0, 1)
    ]
    ax = axes(ax)
    for name, (theta, scores) in zip(panel.names, curves, strict=True):
        ax.plot(theta, scores, linewidth=1.2, label=plain(name))
    ax.set_xlabel("threshold θ" if transform is None else "threshold θ for log(1 + outcome)")
    ax.set_ylabel("mean elementary score (lower is better)")
    if not panel.kind.is_real:
        ax.set_xlim(0, 1)
    ax.set_ylim(bottom=0)
    ax.legend(title=f"{used.sum():,} of {len(used):,} rows", fontsize="small", loc="upper right")
    return ax
