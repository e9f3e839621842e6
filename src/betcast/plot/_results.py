"""Plots of comparisons."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from betcast.core import checks
from betcast.core.types import Column, ScoreName, Transform
from betcast.inputs.panel import Field, Panel
from betcast.plot._axes import GUIDE, axes, log_axis, one_series, plain, short, time_axis
from betcast.results.answer import confidence
from betcast.results.evidence import Evidence
from betcast.results.model_set import ModelConfidenceSet
from betcast.results.sequence import ConfidenceSequence
from betcast.scores.base import Score
from betcast.scores.difference import ScoreDifference
from betcast.scores.elementary import mean_elementary_scores

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def evidence(
    result: Evidence,
    *,
    ax: "Axes | None" = None,
    alpha: float | None = None,
    label: str | None = None,
    settled: bool = False,
    times: Column = None,
) -> "Axes":
    """The evidence over time on a log scale, with the threshold 1/α and the stop.

    The axis holds log₁₀ of the evidence, so any size can be drawn. A triangle marks where the
    evidence became infinite or 0.

    Args:
        result: The evidence of one series.
        alpha: The level of the threshold; by default the result's.
        label: For the legend, when several results share the axes.
        settled: Show open bets at cost, as the paper does. That path is not safe to stop on.
        times: In place of the result's own.
    """
    checks.instance("result", result, Evidence)
    alpha = checks.level(result.alpha if alpha is None else alpha)
    path = one_series(result.log_settled_path if settled else result.log_path) / math.log(10)
    ax = axes(ax)
    x, finite = time_axis(ax, times, result.timeline), np.isfinite(path)
    name = None if label is None else short(label, 40)
    (line,) = ax.plot(x, np.where(finite, path, np.nan), linewidth=1.2, label=name)
    if len(path) and not finite[-1]:
        first, up = np.flatnonzero(finite).max(initial=-1) + 1, bool(path[-1] > 0)
        marker: dict[str, Any] = {"marker": "^" if up else "v", "color": line.get_color()}
        words = f"e = {'∞' if up else 0} from here"
        edge = ax.get_xaxis_transform()
        ax.plot(x[[first]], [up], transform=edge, clip_on=False, ls="", label=words, **marker)
        ax.plot(x[[first, -1]], [0, 0], alpha=0)  # keeps the whole span in view
    if result.stopped_at is not None and result.stopped_at >= 0:
        counts, place = result.timeline.counts, int(result.stopped_at)
        stop = x[place if counts is None else counts.searchsorted(place + 1)]
        ax.axvline(stop, color=line.get_color(), linestyle=":", label="betting stopped")
    words = "e-value, open bets at cost" if settled else "e-value"
    log_axis(ax, 1 / alpha, f"1/α = {1 / alpha:.4g}", words)
    if label is None:
        ax.set_title(textwrap.fill(plain(f"Against: {result.hypothesis}"), 70), fontsize="medium")
    ax.legend(fontsize="small", loc="best" if len(path) < 50_000 else "upper left")
    return ax


def confidence_sequence(
    result: ConfidenceSequence, *, ax: "Axes | None" = None, times: Column = None
) -> "Axes":
    """The mean score difference over time, within its bounds.

    The view is fitted to the rows after the first tenth, since early bounds are very wide.

    Args:
        result: The confidence sequence of one series.
        times: In place of the result's own.
    """
    checks.instance("result", result, ConfidenceSequence)
    estimate, lower, upper = map(one_series, (result.estimate, result.lower, result.upper))
    ax = axes(ax)
    x, begun = time_axis(ax, times, result.timeline), np.isfinite(lower)
    (line,) = ax.plot(x[begun], estimate[begun], linewidth=1.2, label="mean so far")
    kind = "bounds, approximate" if result.approximate else "bounds, valid at all times"
    level = f"{confidence(result.alpha)} {kind}"
    shown = np.flatnonzero(begun)
    if len(shown) > 2000:  # more points than pixels, and more than some back ends can fill
        shown = shown[np.linspace(0, len(shown) - 1, 2000).astype(int)]
    band: dict[str, Any] = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
    ax.fill_between(x[shown], lower[shown], upper[shown], label=level, **band)
    ax.axhline(0, **GUIDE)
    if result.margin is not None:
        ax.axhspan(-result.margin, result.margin, color="0.9", zorder=0, label="margin")
    later = shown[len(shown) // 10 :]
    low, high = lower[later].min(initial=0), upper[later].max(initial=0)
    if high > low:
        ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    benchmark, challenger = map(plain, result.names)
    ax.set_title(f"Above 0 favours {challenger}, below 0 {benchmark}", fontsize="medium")
    ax.set_ylabel(plain(textwrap.fill(f"difference in {result.measure}", 28)))
    ax.legend(fontsize="small", loc="upper right")
    return ax


def murphy_diagram(
    *,
    outcomes: Column,
    forecasts: Column,
    condition: Column = None,
    ax: "Axes | None" = None,
    score: Score | ScoreName | None = None,
    transform: Transform | None = None,
) -> "Axes":
    """Each forecaster's mean elementary score at every threshold θ, drawn exactly.

    For a yes/no event, a curve that is nowhere above another did at least as well under every
    proper score. For classes it is the sum over each class against the rest. For real outcomes θ
    is a value of the outcome, and the area under a curve is the mean score. Only rows with an
    outcome and all the forecasts are used.

    Args:
        forecasts: A data frame, or a mapping from names to forecasts of one kind.
        score: For real outcomes, the built-in score to take apart; by default that of the kind.
        transform: As for `compare`.
    """
    field = Field.of(forecasts)
    difference = ScoreDifference.of(field.forecasts.kind, score, transform=transform)
    panel = Panel.of(outcomes, field, condition, {})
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
    ax.set_xlabel("threshold θ" + " for log(1 + outcome)" * (transform is not None))
    ax.set_ylabel("mean elementary score (lower is better)")
    if not panel.kind.is_real:
        ax.set_xlim(0, 1)
    ax.set_ylim(bottom=0)
    ax.legend(title=f"{used.sum():,} of {len(used):,} rows", fontsize="small", loc="upper right")
    return ax


def model_confidence_set(
    result: ModelConfidenceSet, *, ax: "Axes | None" = None, times: Column = None
) -> "Axes":
    """A bar for each forecaster, for as long as it is in the set.

    Args:
        result: The model confidence set.
        times: In place of the result's own.
    """
    checks.instance("result", result, ModelConfidenceSet)
    ax, length = axes(ax), len(result.rows)
    x = time_axis(ax, times, result.timeline)
    ends = result.exits()
    names = sorted(result.n, key=lambda name: (ends.get(name, length), -result.mean_score[name]))
    for height, name in enumerate(names if length else ()):
        span, colour = x[[0, ends.get(name, -1)]], "0.65" if name in ends else "C0"
        ax.plot(span, [height, height], color=colour, linewidth=7, solid_capstyle="butt")
        if name in ends:
            ax.plot(span[1:], [height], "x", color="C3", markersize=8, markeredgewidth=2)
    if length:
        ax.plot(x[[0, -1]], [0, 0], alpha=0)  # keeps the whole span in view
    ax.set_yticks(range(len(names)), [short(name, 32) for name in names])
    ax.set_ylim(-0.7, len(names) - 0.3)
    title = f"In the {confidence(result.alpha)} model confidence set (× eliminated)"
    ax.set_title(title, fontsize="medium")
    return ax
