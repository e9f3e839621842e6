"""What `--plot` draws."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import betcast as bc
from betcast.core.extras import require
from betcast.core.types import Array, Column

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")


def check(path: str, sources: list[str]) -> None:
    """Refuse, before any work is done, a plot that could not be written."""
    require("matplotlib", "plot")
    target = Path(path)
    if target.suffix.lower() not in _FORMATS:
        raise ValueError(f"--plot must end in one of {', '.join(_FORMATS)}, got {path}")
    if not target.parent.is_dir():
        raise ValueError(f"--plot {path} is in a folder that does not exist; create it first")
    if target.exists() and any(map(target.samefile, filter(os.path.exists, sources))):
        raise ValueError("--plot names the input file; choose another name")


def _figure(height: float) -> "Figure":
    module = require("matplotlib.figure", "plot")
    figure: Figure = module.Figure(figsize=(8, height), layout="constrained")
    return figure


def draw(found: Column, path: str) -> None:
    if isinstance(found, bc.Groups):
        _draw_groups(found, path)
    elif isinstance(found.result, bc.Comparison):
        _draw_comparison(found.result, found.times, path)
    elif isinstance(found.result, bc.Calibration):
        _draw_calibration(found.result, found.times, path)
    else:
        _draw_ranking(found.result, found.times, path)


def _draw_groups(groups: Column, path: str) -> None:
    if not 0 < len(groups) <= 20 or isinstance(groups[0].result, bc.ModelConfidenceSet):
        raise ValueError(
            "--plot draws up to 20 groups, and none of a ranking; pick rows with --where"
        )
    figure = _figure(4.5)
    ax = figure.subplots()
    for group in groups:
        times = None if group.times is None else group.times[group.evidence.rows]
        bc.plot.evidence(group.evidence, ax=ax, alpha=groups.alpha, label=group.label, times=times)
    figure.savefig(path, dpi=150)


def _draw_comparison(result: bc.Comparison, due: Array | None, path: str) -> None:
    has_test = result.test_unavailable is None
    panels = has_test + (result.average is not None)
    if not panels:
        raise ValueError("--plot has nothing to draw without a test; pass --range or --approximate")
    figure = _figure(3.4 * panels)
    axes = figure.subplots(panels, sharex=True, squeeze=False)[:, 0]
    times = None if due is None else due[result.evidence.rows]
    if has_test:
        bc.plot.evidence(result.evidence, ax=axes[0], alpha=result.alpha, times=times)
    if result.average is not None:
        axes[0].set_xlabel("")
        bc.plot.confidence_sequence(result.average, ax=axes[-1], times=times)
    figure.savefig(path, dpi=150)


def _draw_calibration(result: bc.Calibration, due: Array | None, path: str) -> None:
    figure = _figure(8)
    above, below = figure.subplots(2)
    times = None if due is None else due[result.evidence.rows]
    bc.plot.evidence(result.evidence, ax=above, alpha=result.alpha, times=times)
    plots: dict[str, Column] = {
        "quantile": bc.plot.coverage,
        "ensemble": bc.plot.rank_histogram,
        "pit": bc.plot.rank_histogram,
    }
    plots.get(result.kind, bc.plot.reliability_diagram)(result, ax=below)
    figure.savefig(path, dpi=150)


def _draw_ranking(result: bc.ModelConfidenceSet, due: Array | None, path: str) -> None:
    figure = _figure(min(1.6 + 0.3 * len(result.n), 60))
    times = None if due is None else due[result.rows]
    bc.plot.model_confidence_set(result, ax=figure.subplots(), times=times)
    figure.savefig(path, dpi=150)
