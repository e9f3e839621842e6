"""Drawing panels: all of them in one matplotlib figure, or each as SVG."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from betcast.core.extras import require
from betcast.core.messages import InputError
from betcast.report.content import Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Text is kept as text, so that the browser can set any script. The salt makes the bytes repeat.
_SVG_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "betcast", "font.size": 11}


def draw_figure(panels: Sequence[Panel], new_figure: Callable[..., "Figure"]) -> "Figure":
    """Draw the panels one above another."""
    if not panels:
        raise InputError(
            "there is nothing to draw without a test or an interval; a loss without a bound "
            "needs more rows, or {argument.outcome_range}"
        )
    heights = [panel.height for panel in panels]
    figure = new_figure(figsize=(8, sum(heights)), layout="constrained")
    axes = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for panel, ax in zip(panels, axes, strict=True):
        panel.draw(ax=ax)
    return figure


def as_picture(panels: Sequence[Panel], file_format: str) -> bytes:
    """Draw the panels as the content of one file, in a format such as "png"."""
    figure = draw_figure(panels, require("matplotlib.figure", "plot").Figure)
    with io.BytesIO() as file:
        figure.savefig(file, format=file_format, dpi=150)
        return file.getvalue()


def as_svg(panel: Panel) -> bytes:
    """Draw a panel narrow enough for its text to be read on a phone."""
    style = require("matplotlib.style", "plot").context(["default", _SVG_STYLE])
    with style, warnings.catch_warnings(), io.BytesIO() as file:
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        new_figure = require("matplotlib.figure", "plot").Figure
        figure = new_figure(figsize=(5.6, panel.height), layout="constrained")
        panel.draw(ax=figure.subplots()).set_title("")
        no_metadata = dict.fromkeys(["Date", "Creator", "Format", "Type"])
        figure.savefig(file, format="svg", metadata=no_metadata)
        return file.getvalue()
