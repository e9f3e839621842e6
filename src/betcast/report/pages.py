"""A result's report: one page, with its pictures and its style inside it."""

import importlib.metadata
import importlib.resources
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial, singledispatch
from xml.etree.ElementTree import Element

import numpy as np

from betcast.analyses.calibration import ERRORS, Calibration
from betcast.core import progress
from betcast.core.extras import require
from betcast.core.text import counted
from betcast.core.types import Column
from betcast.diagnostics.base import labelled_notes
from betcast.plot import _overviews as overviews
from betcast.report import wins
from betcast.report.figures import as_svg
from betcast.report.markup import element, facts, picture, table, written
from betcast.report.panels import Panel, group_evidence, group_intervals, panels, three_intervals
from betcast.results.base import EVIDENCE, ON_AVERAGE, SITUATIONS, Answered, Line, Result
from betcast.results.comparison import Comparison
from betcast.results.model_set import FORECASTERS, ModelConfidenceSet
from betcast.results.scored import Scored
from betcast.results.timeline import Timeline
from betcast.tables.groups import Groups
from betcast.tables.results import TableResult
from betcast.tables.summaries import INTERVALS
from betcast.timing.schedule import Timetable

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
#: With more groups than this, each has its words and no pictures of its own.
_MOST_GROUPS = 12
_ASSUMED = "What was assumed and left out"
_IN_ADVANCE = (
    "The forecasters, the score, the rows and every setting were chosen before the outcomes were "
    "seen, and no forecast or outcome is missing because of what the outcome was."
)
_DESCRIBES = "This describes the rows seen. It is no test, and chance alone makes differences."


def page(result: Result) -> str:
    require("matplotlib", "plot")
    with progress.task("writing the report"):
        parts = [*_opening(result), *sections(result), *_again(result)]
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        element("title", f"betcast: {_title(result)}"),
        element("style", importlib.resources.files(__package__).joinpath("page.css").read_text()),
    )
    body = element("body", element("main", *parts))
    return f"<!DOCTYPE html>\n{written(element('html', head, body, lang='en'))}\n"


def _title(result: Column) -> str:
    if isinstance(result, Groups) and len(result):
        return f"{_title(result[0])}, by {' and '.join(result[0].by)}"
    result = result.result if isinstance(result, TableResult) else result
    if isinstance(result, Comparison):
        return f"{result.names[1]} (challenger) against {result.names[0]} (benchmark)"
    if isinstance(result, Calibration):
        return f"the calibration of {result.evidence.names[0] or 'a forecast'}"
    if isinstance(result, ModelConfidenceSet):
        return f"which of {len(result.n):,} forecasters may be the best"
    return type(result).__name__


def _tone(result: Column) -> str:
    """The class that gives the opening of a page its colour."""
    result = result.result if isinstance(result, TableResult) else result
    if isinstance(result, Comparison) and not np.ndim(result.n):
        return result.answer_parts.finding
    if isinstance(result, Groups) and result.are(Comparison):
        return result.decision
    return "rejected" if isinstance(result, Calibration) and np.all(result.rejected) else ""


def _opening(result: Column) -> Iterator[Element]:
    """The answer, and whatever puts it in doubt."""
    title, notes = _title(result), getattr(result, "all_notes", getattr(result, "notes", ()))
    (_, words), *more = result.headline() or [("", title)]
    rest = (element("p", element("b", f"{name}: "), text) for name, text in more)
    about = element("p", title, kind="about") if result.headline() else None
    yield element("header", element("h1", words), *rest, about, kind=_tone(result))
    if warnings := [line for line in labelled_notes(dict.fromkeys(notes)) if line[0] == "Warning"]:
        yield facts(warnings)


def _again(result: Result) -> Iterator[Element]:
    yield element("h2", "How to run it again")
    if result.call:
        yield element("pre", result.call)
    data = " Three dots stand for data." * ("...," in result.call or "(...)" in result.call)
    yield element(
        "p", f"Made by betcast {importlib.metadata.version('betcast')}.{data}", kind="aside"
    )


def _pictures(each: Iterable[Panel]) -> Iterator[Element]:
    return (picture(as_svg(panel), panel.caption) for panel in each)


def _section(heading: str, *parts: Element) -> list[Element]:
    return [element("h2", heading), *parts] if parts else []


def _timing(line: Timeline) -> list[Line]:
    schedule, lag = line.schedule, line.schedule.lag
    if line.counts is not None:
        words = "Each forecast was entered before anyone knew its outcome"
    elif isinstance(schedule, Timetable) and lag == 1:
        words = "No outcome became known later, and no forecast was made sooner, than the times say"
    else:
        ahead = counted(lag, "row" if line.times is None else "step")
        words = f"No forecast was made more than {ahead} before its outcome was known"
    return [("Timing", f"{words}. Otherwise the result is invalid.")]


def _assumed(result: Column, line: Timeline, account: Iterable[Line]) -> list[Element]:
    lines = [*account]
    if not lines and line.counts is None and isinstance(used := result.n, int):
        left = "lack a forecast or an outcome, fail the condition, or do not count yet"
        rest = f"; the other {line.schedule.n - used:,} {left}" * (used < line.schedule.n)
        lines.append(("Rows", f"{used:,} used{rest}."))
    lines += [*labelled_notes(result.notes), *_timing(line), ("In advance", _IN_ADVANCE)]
    level = (
        f"Each interval or test errs with a chance of at most {result.alpha:g}, under the terms "
        "that are stated beside it. None is a promise about later rows."
    )
    return _section(_ASSUMED, facts([*lines, ("Level", level)]))


def _illustrated(result: Answered, pictures: Mapping[str, Sequence[Panel]]) -> list[Element]:
    """The printed sections of a result, each with the pictures that go under its heading."""
    parts = []
    for heading, lines, grid, footnotes in result.sections():
        words = [facts(lines)] if lines else []
        words += [] if grid is None else [table(grid)]
        words += [facts(footnotes)] if footnotes else []
        parts += _section(heading, *words, *_pictures(pictures.get(heading, ())))
    return parts


@singledispatch
def sections(result: Result, account: Iterable[Line] = ()) -> list[Element]:
    """All that lies between the answer and how to run it again."""
    lines = facts(result.lines())
    try:
        return [lines, *_pictures(panels(result))]
    except ValueError:  # it is of many series, or has no paths
        return [lines]


@sections.register(TableResult)
def _(result: TableResult[Column], account: Iterable[Line] = ()) -> list[Element]:
    return sections(result.noted(), result.account.lines())


@sections.register(Comparison)
def _(result: Comparison, account: Iterable[Line] = ()) -> list[Element]:
    if np.ndim(result.n):
        return [*_illustrated(result, {}), facts(result.data_lines())]
    line, scored = result.evidence.timeline, result.scored()
    has_path = line.schedule.n_settled > (line.counts is not None)
    test = panels(result.evidence) if has_path and not result.test_unavailable else []
    average = panels(result.average) if has_path and result.average is not None else []
    found = _illustrated(result, {ON_AVERAGE: three_intervals(result) + average, SITUATIONS: test})
    if scored is not None and len(scored.outcomes):
        found += _of_rows(result, scored)
    elif line.counts is not None:
        words = "A monitor that is started with history= also shows its path and its latest rows."
        found.append(element("p", words, kind="aside"))
    return found + _assumed(result, line, account)


def _of_rows(result: Comparison, scored: Scored) -> list[Element]:
    which = f" It is of the latest {counted(len(scored.outcomes), 'row')}." * (
        scored.places is None
    )
    splits = list(wins.splits(scored, result.names, result.evidence.times))
    sizes = (abs(part.advantage) for split in splits for part in split.parts)
    largest = max(filter(math.isfinite, sizes), default=0.0) or 1.0
    aside = element("p", _DESCRIBES + which, kind="aside")
    tables = (part for split in splits for part in _split(split, largest))
    found = _section(f"Where {result.names[1]} wins", aside, *tables)
    if scored.forecasts:
        draw = partial(overviews.calibrations, scored, result.names)
        caption = f"Calibrated forecasts lie along the dashed line. {_DESCRIBES}{which}"
        found += _section("Calibration", *_pictures([Panel(draw, caption, 3.6)]))
    return found


def _split(split: wins.Split, largest: float) -> Iterator[Element]:
    def row(part: wins.Part) -> Element:
        width = 50 * min(abs(np.nan_to_num(part.advantage)) / largest, 1.0)
        side, left = ("challenger", 50) if part.advantage > 0 else ("benchmark", 50 - width)
        bar = element(
            "div", kind=f"bar {side}", style=f"margin-left:{left:.1f}%;width:{width:.1f}%"
        )
        cells = (
            part.label,
            f"{part.rows:,}",
            f"{part.advantage:+.3g}",
            element("div", bar, kind="axis"),
        )
        return element("tr", *(element("td", cell) for cell in cells))

    head = element("tr", *(element("th", x) for x in ("", "rows", "advantage", "")))
    yield element("h3", split.heading)
    yield element(
        "table", element("thead", head), element("tbody", *map(row, split.parts)), kind="split"
    )


@sections.register(Calibration)
def _(result: Calibration, account: Iterable[Line] = ()) -> list[Element]:
    if np.ndim(result.n):
        return [facts(result.lines())]
    evidence, *errors = panels(result)
    return [
        *_illustrated(result, {ERRORS: errors, EVIDENCE: [evidence]}),
        *_assumed(result, result.evidence.timeline, account),
    ]


@sections.register(ModelConfidenceSet)
def _(result: ModelConfidenceSet, account: Iterable[Line] = ()) -> list[Element]:
    return [
        *_illustrated(result, {FORECASTERS: panels(result)}),
        *_assumed(result, result.timeline, account),
    ]


@sections.register(Groups)
def _(result: Groups[Column], account: Iterable[Line] = ()) -> list[Element]:
    each = []
    with progress.task("writing the report", len(result)) as task:
        for group in result:
            task.begin()
            inner = sections(group) if len(result) <= _MOST_GROUPS else _illustrated(group, {})
            summary = element("summary", element("b", f"{group.label}: "), group.answer)
            each.append(element("details", summary, *inner))
    if result.are(Comparison):
        pictures = {INTERVALS: group_intervals(result), SITUATIONS: group_evidence(result)}
        overview = _illustrated(result, pictures)
    else:
        overview = _section("All the groups", *_pictures(panels(result)))
    return [
        *overview,
        *_section("Each group, taken alone", *each),
        *_section(_ASSUMED, facts([*result.data_lines(), ("In advance", _IN_ADVANCE)])),
    ]
