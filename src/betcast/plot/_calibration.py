"""Plots of a `Calibration`."""

from typing import TYPE_CHECKING

import numpy as np

from betcast.analyses.calibration import Calibration, Settled
from betcast.confidence_sequences.factors import Interval
from betcast.core import checks
from betcast.core.types import Floats, Term
from betcast.hypotheses.calibration.recalibration import isotonic_frequencies
from betcast.hypotheses.calibration.schemes import (
    PITScheme,
    ProbabilityScheme,
    RankScheme,
    scheme_for,
)
from betcast.plot._axes import GUIDE, axes, plain
from betcast.results.answer import confidence

if TYPE_CHECKING:
    from matplotlib.axes import Axes

recalibrated = isotonic_frequencies  # TRANSITIONAL


def rank_densities(ensemble: Term, outcomes: Floats, bins: int) -> Floats:  # TRANSITIONAL
    scheme = scheme_for(ensemble.kind, "two-sided")
    assert isinstance(scheme, RankScheme)
    return scheme.densities(ensemble, outcomes, bins)


def _settled(result: Calibration, plot: str, *kinds: str) -> Settled:
    checks.instance("result", result, Calibration)
    if result.settled is None or not result.n:
        raise ValueError("a plot needs the rows of one series; run that series alone")
    if result.kind not in kinds:
        raise ValueError(f"a {plot} is for the kinds {', '.join(kinds)}, got {result.kind}")
    return result.settled


def reliability_diagram(result: Calibration, *, ax: "Axes | None" = None) -> "Axes":
    """The CORP reliability diagram (Dimitriadis, Gneiting & Jordan) of events or classes.

    It shows how often the event happened at each forecast, by isotonic regression and so without
    any choice of bins, above a histogram of the forecasts.
    """
    settled, ax = _settled(result, "reliability diagram", "binary", "categorical"), axes(ax)
    assert isinstance(settled.scheme, ProbabilityScheme)
    curves = settled.scheme.events(settled.forecast, settled.outcomes)
    reach = 0.0
    for label, (p, happened) in curves.items():
        x, frequency = isotonic_frequencies(p, happened)
        reach = max(reach, float(np.quantile(frequency, 0.98)))
        ax.plot(x, frequency, linewidth=1.4, marker="o" * (len(x) <= 20), label=plain(label))
    highest = max(p.max() for p, _ in curves.values())
    top = 1.25 * highest if 0 < highest < 0.4 else 1.0  # rare events would fill only a corner
    counts, edges = np.histogram([p for p, _ in curves.values()], 20, (0, top))
    height = max(top, reach)
    bars, words = 0.15 * height * counts / counts.max(), "how often it was forecast"
    ax.stairs(bars, edges, fill=True, color="0.85", zorder=0, label=words)
    ax.plot([0, 1], [0, 1], linestyle="--", label="calibrated", **GUIDE)
    ax.set(
        xlabel="forecast probability", ylabel="frequency", xlim=(0, top), ylim=(0, 1.01 * height)
    )
    ax.legend(fontsize="small", loc="upper left")
    return ax


def rank_histogram(result: Calibration, *, ax: "Axes | None" = None, bins: int = 20) -> "Axes":
    """The histogram of an ensemble's ranks, or of PIT values. It is flat if they are calibrated.

    A tied outcome is shared among its ranks. An ensemble with fewer ranks than `bins` has a bar
    for each.
    """
    settled, ax = _settled(result, "rank histogram", "ensemble", "pit"), axes(ax)
    assert isinstance(settled.scheme, PITScheme | RankScheme)
    heights = settled.scheme.densities(
        settled.forecast, settled.outcomes, checks.whole("bins", bins, 2)
    )
    bins = len(heights)
    ax.bar(np.arange(bins) / bins, heights, 1 / bins, align="edge", edgecolor="white")
    ax.axhline(1, linestyle="--", label="calibrated", **GUIDE)
    ax.set(xlabel=settled.scheme.axis_words, ylabel="density", xlim=(0, 1))
    ax.legend(fontsize="small")
    return ax


def coverage(result: Calibration, *, ax: "Axes | None" = None) -> "Axes":
    """How often outcomes were below each quantile, with intervals that hold at all times."""
    _settled(result, "plot of coverage", "quantile")
    assert not isinstance(result.bias, Interval)
    ax, levels = axes(ax), np.array(list(result.bias))
    estimate, lower, upper = (
        np.transpose([(x.estimate, x.lower, x.upper) for x in result.bias.values()]) + levels
    )
    ax.vlines(levels, lower, upper, alpha=0.5, label=f"{confidence(result.alpha)} intervals")
    ax.plot(levels, estimate, "o", markersize=4, label="observed")
    ax.plot([0, 1], [0, 1], linestyle="--", label="calibrated", **GUIDE)
    top = min(1.0, 3 * max(levels.max(), upper.max()))
    ax.set(xlabel="level", ylabel="share below the quantile", xlim=(0, top), ylim=(0, top))
    ax.legend(fontsize="small", loc="upper left")
    return ax
