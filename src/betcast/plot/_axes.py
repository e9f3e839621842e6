"""What all the plots share."""

from typing import TYPE_CHECKING, Any

from betcast.core.extras import require
from betcast.core.text import printable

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
