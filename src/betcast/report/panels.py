"""What each kind of result draws: a list of panels, for a figure or a page to lay out."""

import math
from collections.abc import Callable
from functools import partial, singledispatch
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from betcast import classical, plot, simulate
from betcast.analyses.calibration import Calibration
from betcast.analyses.planning import Plan
from betcast.core.types import Column
from betcast.plot import _overviews as overviews
from betcast.processes.change import Detection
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
    caption = "The wealth from betting against the hypothesis. Reaching the dashed line rejects it."
    return [Panel(partial(plot.evidence, result), caption)]


@panels.register
def _(result: ConfidenceSequence) -> list[Panel]:
    caption = f"The mean advantage of {result.names[1]} so far, within its bounds."
    return [Panel(partial(plot.confidence_sequence, result), caption)]


@panels.register
def _(result: Comparison) -> list[Panel]:
    test = [] if result.test_unavailable else panels(result.evidence)
    return test + ([] if result.average is None else panels(result.average))


@panels.register
def _(result: Calibration) -> list[Panel]:
    draw, caption = plot.reliability_diagram, "How often it happened, at each forecast."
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
    return [Panel(partial(overviews.power, result), "The share of runs that had rejected.")]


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


@panels.register(Groups)
def _(result: Groups[Column]) -> list[Panel]:
    found, groups = [], result.groups[:_MOST_BARS]
    some = f" Only the first {_MOST_BARS} groups are shown." * (len(result) > _MOST_BARS)
    if result.are(ModelConfidenceSet):
        members = {group.label: group.result for group in groups}
        caption = f"Who may be the best in each group.{some}"
        return [Panel(partial(overviews.members, members), caption, _tall(len(groups)) + 1.2)]
    if result.are(Comparison):
        ends = {
            group.label: (x.estimate, x.lower, x.upper)
            for group in groups
            if group.average is not None and math.isfinite((x := group.average.interim).lower)
        }
        words = f"advantage of {groups[0].names[1]}"
        caption = f"The intervals that the decisions go by, each for its own group alone.{some}"
        found += [
            Panel(partial(overviews.intervals, ends, words), caption, _tall(len(ends)))
        ] * bool(ends)
    if tested := [x for x in result if not getattr(x, "test_unavailable", None)]:
        strongest = sorted(tested, key=lambda x: -x.evidence.log_e_value)[:_MOST_LINES]
        each = {x.label: x.evidence for x in tested if any(x is y for y in strongest)}
        which = (
            f"the {_MOST_LINES} groups with the most" if len(tested) > len(each) else "each group"
        )
        found.append(Panel(partial(overviews.evidences, each), f"The evidence in {which}."))
    return found
