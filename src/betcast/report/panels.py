"""What each kind of result draws: a list of panels, for a figure or a page to lay out."""

import math
from collections.abc import Callable, Sequence
from functools import partial, singledispatch
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from betcast import classical, plot, simulate
from betcast.analyses.calibration import Calibration
from betcast.analyses.planning import Plan
from betcast.core.types import Column
from betcast.plot import _overviews as overviews
from betcast.processes.change import Detection
from betcast.results.answer import LABELS
from betcast.results.base import Result
from betcast.results.comparison import Comparison
from betcast.results.evidence import Evidence
from betcast.results.model_set import ModelConfidenceSet
from betcast.results.sequence import ConfidenceSequence
from betcast.tables.groups import Groups
from betcast.tables.results import TableResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: More lines than this cannot be told apart, and more bars than that not read.
_MOST_LINES, _MOST_BARS = 10, 200


class Panel(NamedTuple):
    """One set of axes."""

    draw: Callable[..., "Axes"]  #: given `ax`
    caption: str
    height: float = 3.2  #: in inches


def _tall(bars: int) -> float:
    return min(1.4 + 0.26 * bars, 60)


@singledispatch
def panels(result: Result) -> list[Panel]:
    """Raises a ValueError if it is of many series."""
    raise TypeError(f"there is no plot of a {type(result).__name__}")


@panels.register
def _(result: Evidence) -> list[Panel]:
    caption = "The evidence against the claim over time. Reaching the dashed line is enough."
    return [Panel(partial(plot.evidence, result), caption)]


@panels.register
def _(result: ConfidenceSequence) -> list[Panel]:
    caption = f"The mean advantage of {result.names[1]} so far, within its bounds."
    return [Panel(partial(plot.confidence_sequence, result), caption)]


def _finite_intervals(result: Comparison) -> dict[str, tuple[float, float, float]]:
    return {
        LABELS[name]: (float(x.estimate), float(x.lower), float(x.upper))
        for name, x in result.intervals.items()
        if x is not None and math.isfinite(x.lower)
    }


def three_intervals(result: Comparison) -> list[Panel]:
    """The picture of the intervals of one series, if it has any."""
    if np.ndim(result.n) or not (ends := _finite_intervals(result)):
        return []
    draw = partial(overviews.intervals, ends, f"advantage of {result.names[1]}")
    caption = f"The intervals. One that lies wholly above 0 says that {result.names[1]} is better."
    return [Panel(draw, caption, 1.7)]


@panels.register
def _(result: Comparison) -> list[Panel]:
    test = [] if result.test_unavailable else panels(result.evidence)
    average = [] if result.average is None else panels(result.average)
    return test + average + three_intervals(result)


@panels.register
def _(result: Calibration) -> list[Panel]:
    draw, caption = (
        plot.reliability_diagram,
        "How often it happened at each forecast, above a grey histogram of the forecasts.",
    )
    if result.kind == "quantile":
        draw, caption = plot.coverage, "How often outcomes fell below each quantile."
    elif result.kind in {"ensemble", "pit"}:
        draw, caption = plot.rank_histogram, "Where outcomes fell in the forecast. Flat is right."
    has_rows = np.ndim(result.n) > 0 or int(result.n) > 0
    return panels(result.evidence) + [Panel(partial(draw, result), caption)] * has_rows


@panels.register
def _(result: ModelConfidenceSet) -> list[Panel]:
    bars = "How long each forecaster has stayed in the set."
    paths = "The evidence that each forecaster is beaten. Reaching the dashed line puts it out."
    return [
        Panel(partial(plot.model_confidence_set, result), bars, _tall(len(result.n))),
        Panel(partial(overviews.against_each, result, _MOST_LINES), paths),
    ]


@panels.register
def _(result: Detection) -> list[Panel]:
    caption = "The detector's statistic. Reaching the dashed line sounds the alarm."
    return [Panel(partial(overviews.detection, result), caption)]


@panels.register
def _(result: Plan) -> list[Panel]:
    return [Panel(partial(overviews.power, result), "The share of runs that had a finding.")]


@panels.register
def _(result: classical.Result) -> list[Panel]:
    draw = partial(overviews.p_values, result.test, result.p_value)
    return [Panel(draw, "The p-value, for a sample size that was fixed in advance.", 1.8)]


@panels.register
def _(result: simulate.Rate) -> list[Panel]:
    margin = 2 * result.standard_error
    ends = result.rate, result.rate - margin, result.rate + margin
    draw = partial(overviews.intervals, {"": ends}, "rejection rate")
    return [Panel(draw, "The rejection rate, within two standard errors.", 1.8)]


@panels.register(TableResult)
def _(result: TableResult[Column]) -> list[Panel]:
    return panels(result.result)


def _first_groups(result: Groups[Column], most: int) -> tuple[Sequence[TableResult[Column]], str]:
    """As many groups as a picture holds, and what its caption must then say."""
    remark = f" Only the first {most} groups are shown." if len(result) > most else ""
    return result.groups[:most], remark


def group_intervals(result: Groups[Column]) -> list[Panel]:
    """The picture of the intervals of each group of comparisons, if any has one."""
    groups, remark = _first_groups(result, _MOST_BARS // len(LABELS))
    ends = {group.label: _finite_intervals(group.result) for group in groups}
    if not any(ends.values()):
        return []
    draw = partial(overviews.grouped_intervals, ends, f"advantage of {groups[0].names[1]}")
    caption = f"The intervals, each for its own group alone.{remark}"
    return [Panel(draw, caption, _tall(2 * len(ends)))]


def group_evidence(result: Groups[Column]) -> list[Panel]:
    """The picture of the evidence in the groups that have a test, if any has."""
    if not (tested := [x for x in result if not getattr(x, "test_unavailable", None)]):
        return []
    strongest = sorted(tested, key=lambda x: -x.evidence.log_e_value)[:_MOST_LINES]
    each = {x.label: x.evidence for x in tested if any(x is y for y in strongest)}
    which = f"the {_MOST_LINES} groups with the most" if len(tested) > len(each) else "each group"
    return [Panel(partial(overviews.evidences, each), f"The evidence in {which}.")]


@panels.register(Groups)
def _(result: Groups[Column]) -> list[Panel]:
    if result.are(ModelConfidenceSet):
        groups, remark = _first_groups(result, _MOST_BARS)
        members = {group.label: group.result for group in groups}
        caption = f"Who may be the best in each group.{remark}"
        return [Panel(partial(overviews.members, members), caption, _tall(len(groups)) + 1.2)]
    return (group_intervals(result) if result.are(Comparison) else []) + group_evidence(result)
