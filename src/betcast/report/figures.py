"""A result's panels as a matplotlib figure, or each as SVG."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from betcast.core.extras import require
from betcast.report.panels import Panel, panels
from betcast.results.base import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Text stays text, which the browser sets in any script; and the same result gives the same bytes.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "betcast", "font.size": 11}


def drawn(result: Result, new_figure: Callable[..., "Figure"]) -> "Figure":
    """One panel above another."""
    if not (each := panels(result)):
        raise ValueError(
            "there is nothing to draw without a test or an interval; a loss without a bound needs "
            "more rows, or outcome_range"
        )
    heights = [panel.height for panel in each]
    figure = new_figure(figsize=(8, sum(heights)), layout="constrained")
    axes = figure.subplots(len(each), squeeze=False, height_ratios=heights)[:, 0]
    for panel, ax in zip(each, axes, strict=True):
        panel.draw(ax=ax)
    return figure


@contextmanager
def _for_a_page() -> Iterator[None]:
    with require("matplotlib.style", "plot").context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def as_svg(panel: Panel) -> bytes:
    """Narrow enough for its text to be read on a phone."""
    with _for_a_page(), io.BytesIO() as file:
        new_figure = require("matplotlib.figure", "plot").Figure
        figure = new_figure(figsize=(5.6, panel.height), layout="constrained")
        panel.draw(ax=figure.subplots()).set_title("")
        figure.savefig(
            file, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )
        return file.getvalue()
