"""What the reports of comparisons, rankings and calibrations have in common."""

from collections.abc import Mapping, Sequence

from betcast.core.text import counted
from betcast.diagnostics.base import labelled_notes
from betcast.report.content import Line, Page, Panel, Section
from betcast.results.base import Answered
from betcast.results.timeline import Timeline
from betcast.timing.schedule import Timetable

IN_ADVANCE = (
    "In advance",
    "The forecasters, the score, the rows and every setting were chosen before the outcomes were "
    "seen, and no forecast or outcome is missing because of what the outcome was.",
)


def illustrated(sections: Sequence[Section], panels: Mapping[str, list[Panel]]) -> list[Section]:
    """The sections, each with the panels that are listed under its heading."""
    return [section._replace(extras=panels.get(section.heading, ())) for section in sections]


def _timing_line(timeline: Timeline) -> Line:
    schedule = timeline.schedule
    if timeline.counts is not None:
        words = "Each forecast was entered before anyone knew its outcome"
    elif isinstance(schedule, Timetable) and schedule.lag == 1:
        words = "No outcome became known later, and no forecast was made sooner, than the times say"
    else:
        ahead = counted(schedule.lag, "row" if timeline.times is None else "step")
        words = f"No forecast was made more than {ahead} before its outcome was known"
    return "Timing", f"{words}. Otherwise the result is invalid."


def answered_page(
    result: Answered,
    title: str,
    sections: Sequence[Section],
    timeline: Timeline,
    n_used: int | None = None,
    tone: str = "",
) -> Page:
    """A page with those sections, and with the result's notes and assumptions.

    The page counts the rows if `n_used` is a single number, as it is for one series.
    """
    rows = []
    if timeline.counts is None and isinstance(n_used, int):
        n_unused = timeline.schedule.n - n_used
        why = "lack a forecast or an outcome, fail the condition, or do not count yet"
        rest = f"; the other {n_unused:,} {why}" if n_unused > 0 else ""
        rows.append(("Rows", f"{n_used:,} used{rest}."))
    level = (
        f"Each interval or test errs with a chance of at most {result.alpha:g}, under the terms "
        "that are stated beside it. None is a promise about later rows."
    )
    assumed = [*labelled_notes(result.notes), _timing_line(timeline), IN_ADVANCE, ("Level", level)]
    return Page(title, sections, tone, rows, assumed)
