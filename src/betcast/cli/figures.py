"""What `--plot` draws."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import betcast as bc
from betcast.core.extras import require
from betcast.tables.dataset import Dataset

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")


def check(path: str, source: str) -> None:
    """Refuse, before any work is done, a plot that could not be written."""
    require("matplotlib", "plot")
    target = Path(path)
    if target.suffix.lower() not in _FORMATS:
        raise ValueError(f"--plot must end in one of {', '.join(_FORMATS)}, got {path}")
    if not target.parent.is_dir():
        raise ValueError(f"--plot {path} is in a folder that does not exist; create it first")
    if target.exists() and os.path.exists(source) and target.samefile(source):
        raise ValueError("--plot names the input file; choose another name")


def _figure(height: float) -> "Figure":
    module = require("matplotlib.figure", "plot")
    figure: Figure = module.Figure(figsize=(8, height), layout="constrained")
    return figure


def draw_comparison(result: bc.Comparison, data: Dataset, path: str) -> None:
    has_test = result.test_unavailable is None
    panels = has_test + (result.average is not None)
    if not panels:
        raise ValueError("--plot has nothing to draw without a test; pass --range or --approximate")
    figure = _figure(3.4 * panels)
    axes = figure.subplots(panels, sharex=True, squeeze=False)[:, 0]
    times = None if data.times is None else data.times[result.evidence.rows]
    if has_test:
        bc.plot.evidence(result.evidence, ax=axes[0], alpha=result.alpha, times=times)
    if result.average is not None:
        axes[0].set_xlabel("")
        bc.plot.confidence_sequence(result.average, ax=axes[-1], times=times)
    figure.savefig(path, dpi=150)


def draw_ranking(result: bc.ModelConfidenceSet, data: Dataset, path: str) -> None:
    figure = _figure(min(1.6 + 0.3 * len(result.n), 60))
    times = None if data.times is None else data.times[result.rows]
    bc.plot.model_confidence_set(result, ax=figure.subplots(), times=times)
    figure.savefig(path, dpi=150)
