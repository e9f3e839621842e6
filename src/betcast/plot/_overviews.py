"""Plots that results draw of themselves. Each draws on `ax`, and returns it."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from betcast.analyses.planning import Plan
from betcast.core.types import Column, Floats
from betcast.forecasts.categorical import Classes
from betcast.forecasts.quantile import Levels
from betcast.plot._axes import GUIDE, log_axis, one_series, short, time_axis
from betcast.plot._calibration import rank_densities, recalibrated
from betcast.plot._results import evidence
from betcast.processes.change import Detection
from betcast.results.evidence import Evidence
from betcast.results.model_set import ModelConfidenceSet
from betcast.results.scored import Scored

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The benchmark's and the challenger's.
_COLOURS = ("C1", "C0")
_INTERVAL_COLOURS = ("0.15", "C2", "C4")


def evidences(each: Mapping[str, Evidence], *, ax: "Axes") -> "Axes":
    for label, one in each.items():
        evidence(one, ax=ax, label=label)
    return ax


def against_each(result: ModelConfidenceSet, most: int, *, ax: "Axes") -> "Axes":
    """The `most` best have a colour and a name."""
    x = time_axis(ax, None, result.timeline)
    for place, name in enumerate(result.ranked()):
        style: Column = {"label": short(name)} if place < most else {"color": "0.8", "zorder": 0}
        ax.plot(x, np.clip(result.log_path[name] / math.log(10), -300, 300), linewidth=1.1, **style)
    log_axis(ax, 1 / result.alpha, f"1/α = {1 / result.alpha:.4g}", "evidence against it")
    low, high = ax.get_ylim()
    ax.set_ylim(max(low, -3), min(high, 3 - math.log10(result.alpha)))
    ax.legend(fontsize="x-small", loc="upper left", ncols=1 + (len(result.n) > 4))
    return ax


def detection(result: Detection, *, ax: "Axes") -> "Axes":
    path, x = one_series(result.log_path) / math.log(10), time_axis(ax, None, result.timeline)
    ax.plot(x, np.where(np.isfinite(path), path, np.nan), linewidth=1.2)
    marks = [(result.alarm_at, "alarm", "-"), (result.change_at, "the change, perhaps", ":")]
    for row, label, style in marks:
        if row is not None and row >= 0:
            ax.axvline(
                x[np.argmax(result.rows == int(row))], color="C3", linestyle=style, label=label
            )
    log_axis(ax, result.run_length, f"run length {result.run_length:,.10g}", "statistic")
    ax.legend(fontsize="small", loc="upper left")
    return ax


def power(result: Plan, *, ax: "Axes") -> "Axes":
    rows, share, error = np.arange(1, result.horizon + 1), result.power, result.standard_error
    ax.plot(rows, share, linewidth=1.2)
    ax.fill_between(rows, share - 2 * error, share + 2 * error, alpha=0.2, linewidth=0)
    ax.set(xlabel="rows", ylabel=f"power at level {result.alpha:g}", ylim=(0, 1.01))
    return ax


def p_values(test: str, values: Column, *, ax: "Axes") -> "Axes":
    found = np.maximum(np.asarray(values, dtype=float).ravel(), 1e-300)
    ax.semilogx(found, np.arange(len(found)), "o")
    ax.set(
        xlabel="p-value", yticks=[], xlim=(min(found.min(initial=1) / 3, 0.001), 1.3), title=test
    )
    return ax


def intervals(ends: Mapping[str, Sequence[float]], words: str, *, ax: "Axes") -> "Axes":
    """For each label, an estimate within its lower and upper bound."""
    (estimate, lower, upper), heights = np.array(list(ends.values())).T, -np.arange(len(ends))
    colours = np.select([upper < 0, lower > 0], _COLOURS, "0.45").tolist()
    ax.hlines(heights, lower, upper, colors=colours, linewidth=2)
    ax.scatter(estimate, heights, c=colours, s=22, zorder=3)
    ax.axvline(0, **GUIDE)
    ax.set_yticks(heights, list(map(short, ends)))
    ax.set(xlabel=short(words, 45), ylim=(0.4 - len(ends), 0.6))
    return ax


def grouped_intervals(
    groups: Mapping[str, Mapping[str, Sequence[float]]], words: str, *, ax: "Axes"
) -> "Axes":
    """For each group, several named intervals one above another, with a colour for each name."""
    names = dict.fromkeys(name for ends in groups.values() for name in ends)
    for place, (name, colour) in enumerate(zip(names, _INTERVAL_COLOURS, strict=False)):
        heights = np.array([-at for at, ends in enumerate(groups.values()) if name in ends])
        heights = heights - 0.22 * (place - (len(names) - 1) / 2)
        estimate, lower, upper = np.array([x[name] for x in groups.values() if name in x]).T
        ax.hlines(heights, lower, upper, colors=colour, linewidth=2, label=name)
        ax.scatter(estimate, heights, color=colour, s=14, zorder=3)
    ax.axvline(0, **GUIDE)
    ax.set_yticks(-np.arange(len(groups)), list(map(short, groups)))
    ax.set(xlabel=short(words, 45), ylim=(0.4 - len(groups), 0.6))
    ax.legend(fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return ax


def members(sets: Mapping[str, ModelConfidenceSet], *, ax: "Axes") -> "Axes":
    names = list(dict.fromkeys(name for one in sets.values() for name in one.n))
    for height, one in enumerate(sets.values()):
        for place, name in enumerate(names):
            if name in one.n and name not in one.not_compared:
                ax.plot(place, -height, "oC0" if name in one.interim_members else "xC3")
    ax.set_xticks(range(len(names)), list(map(short, names)), rotation=45, ha="right")
    ax.set_yticks(-np.arange(len(sets)), list(map(short, sets)))
    ax.set(xlim=(-0.6, len(names) - 0.4), ylim=(0.4 - len(sets), 0.6), xlabel="● in   × out")
    return ax


def _curve(scored: Scored, values: Floats) -> tuple[Floats, Floats, str, str]:
    """Points that lie on the diagonal if forecasts are calibrated, and words for the two axes."""
    kind, y = scored.kind, scored.outcomes
    if isinstance(kind, Classes):
        happened = y[:, None] == np.arange(len(kind.labels))
        points = recalibrated(values.ravel(), happened.ravel() * 1.0)
        return *points, "forecast probability, of any class", "frequency"
    if isinstance(kind, Levels):
        levels = np.array(kind.levels)
        least, most = (y[:, None] < values).mean(axis=0), (y[:, None] <= values).mean(axis=0)
        return levels, np.clip(levels, least, most), "level", "share below the quantile"
    if kind.own_axes:
        shares = np.append(0, rank_densities(kind.wrap(values), y, 20)).cumsum()
        words = "rank among the members, from 0 to 1", "share of outcomes below"
        return np.linspace(0, 1, len(shares)), shares / shares[-1], *words
    if not kind.is_real:
        return *recalibrated(values, y), "forecast probability", "frequency"
    parts = np.array_split(np.argsort(values), min(10, len(y)))
    means = (np.array([x[rows].mean() for rows in parts]) for x in (values, y))
    return next(means), next(means), "mean forecast, by tenths", "mean outcome"


def calibrations(scored: Scored, names: tuple[str, str], *, ax: "Axes") -> "Axes":
    """Of both forecasters of a comparison."""
    for name, values, colour in zip(names, scored.forecasts, _COLOURS, strict=True):
        x, y, across, up = _curve(scored, values)
        ax.plot(x, y, color=colour, marker="o" * (len(x) <= 25), markersize=4, label=short(name))
    ends = np.array(ax.get_xlim())
    ax.plot(ends, ends, linestyle="--", **GUIDE)
    ax.set(xlabel=across, ylabel=up, xlim=ends)
    ax.legend(fontsize="small", loc="upper left")
    return ax
