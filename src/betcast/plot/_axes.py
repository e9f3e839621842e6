"""What all the plots share."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from betcast.core.extras import require
from betcast.core.text import printable
from betcast.core.types import Array, Column, Floats
from betcast.results.timeline import Timeline
from betcast.timing.times import read_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.9, "zorder": 1}


def axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return ax


def plain(text: object) -> str:
    """Users' text, which matplotlib must neither typeset as mathematics nor hide from a legend."""
    escaped = printable(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def short(text: object, most: int = 24) -> str:
    """`plain`, without the middle of a text that would crowd out the plot."""
    words = printable(text)
    return plain(words if len(words) <= most else f"{words[: most // 2]}…{words[1 - most // 2 :]}")


def one_series(path: Floats | None) -> Floats:
    if path is None or np.ndim(path) != 1:
        raise ValueError("a plot needs the path of one series; run that series alone, with paths")
    return np.asarray(path)


def time_axis(ax: "Axes", given: Column, own: Timeline) -> Array:
    """Places on the horizontal axis: times that never fall, or else the count of rows."""
    times, length = own.times if given is None else given, own.schedule.n_settled
    try:
        x = None if times is None else read_times("times", times).instants
    except ValueError:
        if given is not None:
            raise
        x = None
    if given is not None and x is not None and x.shape != (length,):
        raise ValueError(f"times must have one entry per row, {length}, got shape {x.shape}")
    if x is None or not (x[1:] >= x[:-1]).all():
        ax.set_xlabel("rows")
        return np.arange(1, length + 1) if own.counts is None else own.counts
    if x.dtype.kind == "M":
        dates = require("matplotlib.dates", "plot")
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        ax.set_xlabel("time")
    return x


def _power_of_ten(exponent: float, _: object) -> str:
    if abs(exponent) <= 3:
        return f"{10**exponent:.4g}"
    return f"$10^{{{exponent:.0f}}}$"


def log_axis(ax: "Axes", threshold: float, label: str, words: str) -> None:
    """For paths that are drawn as their log₁₀, with lines at 1 and at a threshold."""
    if label not in ax.get_legend_handles_labels()[1]:
        ax.axhline(0, **GUIDE)
        ax.axhline(math.log10(threshold), linestyle="--", label=label, **GUIDE)
        ax.update_datalim([(0, 0), (0, math.log10(threshold))], updatex=False)
        ax.autoscale_view()
    ax.yaxis.set_major_locator(
        require("matplotlib.ticker", "plot").MaxNLocator("auto", integer=True)
    )
    ax.yaxis.set_major_formatter(_power_of_ten)
    ax.set_ylabel(words)
