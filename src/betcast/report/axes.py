"""Helpers for drawing on matplotlib axes. matplotlib is imported only when something is drawn."""

import math
from typing import TYPE_CHECKING, Any

from betcast.core.extras import require
from betcast.core.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The style of a reference line, such as the diagonal or the line at 0.
GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.9, "zorder": 1}


def axes(ax: "Axes | None") -> "Axes":
    """The given axes, or those of a new figure."""
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return ax


def plain(text: object) -> str:
    """Escape users' text, so that matplotlib neither typesets it nor hides it from a legend."""
    escaped = printable(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def short(text: object, most: int = 24) -> str:
    """Escape users' text as `plain` does, and cut out its middle if it is too long for a label."""
    words = printable(text)
    return plain(words if len(words) <= most else f"{words[: most // 2]}…{words[1 - most // 2 :]}")


def with_legend(ax: "Axes", where: Any = "upper left", **settings: Any) -> "Axes":
    """Add a legend in small print, and return the axes."""
    ax.legend(fontsize="small", loc=where, **settings)
    return ax


def _power_of_ten(exponent: float, _: object) -> str:
    return f"{10**exponent:.4g}" if abs(exponent) <= 3 else f"$10^{{{exponent:.0f}}}$"


def log_axis(ax: "Axes", threshold: float, legend: str, label: str) -> None:
    """Set up the vertical axis for paths that are drawn as their log₁₀.

    Lines are drawn at 1 and at the threshold, unless another path on these axes has drawn them.
    """
    if legend not in ax.get_legend_handles_labels()[1]:
        ax.axhline(0, **GUIDE)
        ax.axhline(math.log10(threshold), linestyle="--", label=legend, **GUIDE)
        ax.update_datalim([(0, 0), (0, math.log10(threshold))], updatex=False)
        ax.autoscale_view()
    ticker = require("matplotlib.ticker", "plot")
    ax.yaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True))
    ax.yaxis.set_major_formatter(_power_of_ten)
    ax.set_ylabel(label)
