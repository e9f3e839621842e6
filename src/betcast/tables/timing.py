"""When a table's rows were issued, and when they settle."""

from collections.abc import Sequence

import attrs
import numpy as np
import polars as pl

from betcast.core.text import counted, printable, quoted
from betcast.core.types import Array, Column, Ints, Mask
from betcast.diagnostics.base import Doubt
from betcast.tables import gaps
from betcast.tables.cells import Cells, Sheet, as_floats
from betcast.tables.formats.header import key
from betcast.tables.layouts import ORIGINS, Layout
from betcast.tables.request import Request
from betcast.tables.times.parsing import joined, parse
from betcast.timing import calendar
from betcast.timing.calendar import Step
from betcast.timing.keywords import Dated
from betcast.timing.times import AWARE, NAIVE, NUMBERS, Times

_ROWS = {"row", "rows"}


@attrs.frozen(eq=False, kw_only=True)
class Clock:
    """The rows that have a place in time, and the library's keywords for them."""

    kept: Mask
    keywords: dict[str, Column]
    words: str
    lag: int | None = None
    step: str | None = None
    times: Array | None = None
    zone: str | None = None
    cells: Cells | None = None  #: the times as they are written


@attrs.frozen(eq=False)
class Timekeeper:
    """Reads the times of any rows of a table. All its rows help to tell days from months."""

    request: Request
    layout: Layout
    others: Sequence[pl.Series]

    @classmethod
    def of(cls, request: Request, layout: Layout, sheet: Sheet) -> "Timekeeper":
        if not layout.time and (request.issued or request.step):
            raise ValueError("--issued and --step need --time, the column of the outcomes' times")
        if (
            request.issued
            and not layout.origin
            and (request.step or request.delay or request.lag not in {1, None})
        ):
            raise ValueError(
                "--issued already says when forecasts were made; drop --lag, --delay and --step"
            )
        if request.as_of and (layout.origin or not request.issued):
            raise ValueError("--as-of goes with --issued and --time; else pick rows with --where")
        whole = [
            names[0] for names in (layout.time, request.issued, [layout.origin]) if len(names) == 1
        ]
        return cls(
            request, layout, [gaps.blanked(sheet[x]).text for x in whole if x in sheet.columns]
        )

    def _cells(self, sheet: Sheet, names: Sequence[str]) -> Cells:
        columns = [gaps.Column(sheet[name], lambda _: True) for name in names]
        codes = [
            x for x in self.request.missing if not x.isdigit() or (set(x) == {"9"} and len(x) > 3)
        ]
        return joined(gaps.applied(columns, codes, []))

    def _parsed(self, *columns: Cells) -> list[Times]:
        """In one kind, if they can be."""
        order, step = self.request.date_order, (self.request.step or "").strip().lower()
        as_dates = step[-1:].isalpha() and step not in _ROWS
        found = [parse(cells, order, self.others, as_dates) for cells in columns]
        if len({x.kind == NUMBERS for x in found}) > 1:
            return [parse(cells, order, self.others, True) for cells in columns]
        return found

    def are_forecasts(self, sheet: Sheet) -> Mask:
        """False on the rows whose outcome was due before they were issued."""
        layout = self.layout
        if layout.origin is not None:
            cells = [self._cells(sheet, names) for names in (layout.time, [layout.origin])]
            due, origin = self._of_one_kind(*cells)
            end = due.local if due.ends is None or layout.knows_origin else due.ends - 1
            is_ahead = end > origin.local if layout.knows_origin else end >= origin.local
            return np.asarray(is_ahead | ~cells[0].present | ~cells[1].present)
        if layout.horizon is not None:
            return ~(as_floats(sheet[layout.horizon].text) < 0).fill_null(False).to_numpy()
        return np.ones(len(sheet), dtype=bool)

    def _of_one_kind(self, time: Cells, origin: Cells) -> list[Times]:
        found = self._parsed(time, origin)
        if len({x.kind == NUMBERS for x in found}) > 1:
            raise ValueError(
                f"{quoted(origin.name)} holds {found[1].kind} but {quoted(time.name)} holds "
                f"{found[0].kind}; write both as dates"
            )
        return found

    def clock(self, sheet: Sheet, usable: Mask, notes: list[str]) -> Clock:
        request, layout = self.request, self.layout
        lag = (request.lag or 1) + request.delay
        if not layout.time:
            words = f"In the order of the file; lag {counted(lag, 'row')}."
            return Clock(
                kept=np.ones(len(sheet), bool), keywords={"lag": lag}, words=words, lag=lag
            )
        names = [layout.time, [layout.origin] if layout.origin else request.issued]
        time, *issued = (self._cells(sheet, own) for own in names if own)
        for column in (time, *issued):
            column.refuse(
                usable & ~column.present, "leaves a usable row without a time; fill it in"
            )
        if issued and not layout.origin:
            return self._by_own_times(time, issued[0], notes)
        kept = time.present & (issued[0].present if issued else True)
        times, *origins = (
            x if kept.all() else x[kept]
            for x in (self._of_one_kind(time, *issued) if issued else self._parsed(time))
        )
        step, places = self._steps(times)
        if origins:
            lags = self._lags_from(origins[0], times, step, places, notes)
        elif layout.horizon is not None and request.lag is None:
            lags = self._lags_of_horizons(sheet[layout.horizon], kept, notes)
        else:
            lags = np.array([self._stated_lag(time, times, step, notes)])
            if layout.horizon and (as_floats(sheet[layout.horizon].text) > lag).any():
                notes.append(Doubt(f"The lag of {lag} is less than some rows' horizon; check it."))
        _note_stray_time(places, time.take(np.flatnonzero(kept)) if not kept.all() else time, notes)
        least, most = (
            int(x) + request.delay for x in ((lags.min(), lags.max()) if len(lags) else (1, 1))
        )
        keywords: dict[str, Column] = {
            "lag": most,
            "steps": Dated(places, None if times.kind == NUMBERS else times.instants),
        }
        if least < most:
            keywords = {"issued": places - lags - request.delay, "resolved": Dated(places, None)}
        words = f"lag {most}" if least == most else f"lags {least} to {most}"
        words += "".join(f" from {printable(x.name)}" for x in issued)
        size = "1 distinct time" if step is None else str(step)
        return Clock(
            kept=kept,
            keywords=keywords,
            words=f"Sorted by {printable(time.name or 'the index')}; {words}, in steps of {size}.",
            lag=most if least == most else None,
            step=size,
            times=times.instants,
            zone="UTC" if times.kind == AWARE else None,
            cells=time,
        )

    def _steps(self, times: Times) -> tuple[Step | None, Ints]:
        """The step, or None for the times as they come, and each row's place."""
        request = self.request
        if request.step is not None and request.step.strip().lower() in _ROWS:
            return None, calendar.ranks(times.instants)
        step = Step.of(times) if request.step is None else Step.named(request.step, times)
        is_counted = (request.lag or 1) + request.delay > 1
        if request.step is None and is_counted and step.is_too_fine(times):
            raise ValueError(
                f"the times are irregular: only a step of {step} fits them all, but few are that "
                f"close; say what the lag counts with --step, {calendar.EXAMPLES}"
            )
        return step, step.places(times)

    def _stated_lag(self, time: Cells, times: Times, step: Step | None, notes: list[str]) -> int:
        request, lag = self.request, self.request.lag or 1
        if key(time.name) in ORIGINS and not request.event and request.lag is None:
            notes.append(
                Doubt(
                    f"--time must say when outcomes came, but {quoted(time.name)} sounds like when "
                    "forecasts were made. If so, pass it as --issued; and if several rows forecast "
                    "one event, pass --event."
                )
            )
        if (
            step is not None
            and request.step
            and calendar.understates(step, times, lag + request.delay)
        ):
            notes.append(
                f"The times are finer than the step of {step}, so a forecast made that far ahead "
                f"can precede outcomes of the step before. The lag is {lag + 1} to allow for that; "
                "a finer --step, or --issued, loses less."
            )
            return lag + 1
        if lag + request.delay > 1 and step is not None and not request.step:
            notes += step.doubts(times, "say which with --step")
        if lag > 1 and str(step) == "1 day" and not request.step and _skips_weekends(times.local):
            notes.append(
                "No time is on a weekend: if the lag counts working days, pass --step row."
            )
        return lag

    def _lags_from(
        self, origins: Times, times: Times, step: Step | None, places: Ints, notes: list[str]
    ) -> Ints:
        """Each row's lag: it spans every outcome that was not known at the row's origin."""
        knows = self.layout.knows_origin
        field = "instants" if origins.kind == times.kind else "local"
        due, start = getattr(times, field), getattr(origins, field)
        if times.ends is not None and not knows:
            due = times.ends - 1
        order = np.argsort(due)
        unknown = due[order].searchsorted(start, "right" if knows else "left")
        lags = places - places[order][np.minimum(unknown, len(due) - 1)] + 1
        if step is not None:
            lags = np.maximum(
                lags, (step.counts(times) - step.counts(origins) - knows) // step.size + 1
            )
        if (stated := self.request.lag) is not None and stated < lags.max(initial=1):
            notes.append(f"--lag {stated} is shorter than the table's own lag, which is kept.")
        return np.asarray(np.maximum(lags, stated or 1))

    def _lags_of_horizons(self, cells: Cells, kept: Mask, notes: list[str]) -> Ints:
        horizons = as_floats(cells.text).fill_null(np.nan).to_numpy()
        cells.refuse(
            kept & ~(horizons % 1 == 0), "is not a whole number of steps; pass --lag or --issued"
        )
        notes.append(
            "The table has no origin dates, so the lag is the horizon + 1. If the horizon counts "
            "other steps than these, pass --lag or --step."
        )
        return np.asarray(horizons[kept].astype(np.int64) + 1)

    def _as_of(self, like: Times, is_shifted: bool) -> dict[str, Column]:
        """A date includes all of its day, if outcomes settle at the end of theirs."""
        if self.request.as_of is None:
            return {}
        cells = Cells("--as-of", pl.Series([self.request.as_of]), np.ones(1, dtype=np.int64))
        now = parse(cells, self.request.date_order, self.others, like.kind != NUMBERS)
        is_whole = now.ends is not None and (is_shifted or like.ends is None)
        return {"as_of": (now.ends if now.ends is not None and is_whole else now.instants)[0]}

    def _by_own_times(self, time: Cells, issued: Cells, notes: list[str]) -> Clock:
        kept, both = issued.present, issued.present & time.present
        ends, starts = self._parsed(time, issued)
        start, end = starts.instants, ends.instants
        if both.any():
            start, end = _on_one_clock(starts, ends, both, notes)
            issued.refuse(
                both & (start >= end),
                "is not before the row's --time; give finer times if the forecast came first",
            )
        else:
            end = start
        resolved = np.ma.masked_array(end, ~time.present)[kept]
        return Clock(
            kept=kept,
            keywords={"issued": start[kept], "resolved": resolved}
            | self._as_of(starts, end is not ends.instants),
            words=f"Issued at {printable(issued.name)}, settled at {printable(time.name)}.",
            times=ends.instants[kept],
            zone="UTC" if AWARE in (starts.kind, ends.kind) else None,
            cells=time,
        )


def _on_one_clock(starts: Times, ends: Times, both: Mask, notes: list[str]) -> tuple[Array, Array]:
    """The times of issue and of settlement. An outcome that has only a date may come late in it."""
    start, end, closes = starts.instants, ends.instants, ends.ends
    is_midnight = ends.kind == NAIVE and (end == end.astype("datetime64[D]"))[both].all()
    if starts.kind == ends.kind and is_midnight and closes is None and (start >= end)[both].any():
        closes = end + np.timedelta64(1, "D")
    if starts.kind == AWARE and closes is not None:
        closes = closes - (starts.local - start)[both].min()
    elif ends.kind == AWARE and starts.ends is not None:
        start = start - (ends.local - end)[both].max()
    elif starts.kind != ends.kind and not (closes is not None and starts.kind != NUMBERS):
        raise ValueError(f"--issued holds {starts.kind} but --time holds {ends.kind}; use one kind")
    if closes is None:
        return start, end
    length = (closes - end)[both].max()
    is_finer = starts.ends is None or 1.5 * (starts.ends - starts.instants)[both].max() < length
    if not is_finer and not (start >= end)[both].any():
        return start, end
    span = "day" if length < np.timedelta64(2, "D") else "period"
    why = (
        "Forecasts have finer times than outcomes" if is_finer else "Some rows are issued when due"
    )
    notes.append(f"{why}, so outcomes settle at the end of their {span}.")
    return start, closes


def _skips_weekends(times: Array) -> bool:
    return len(times) >= 10 and bool(np.is_busday(times.astype("datetime64[D]")).all())


def _note_stray_time(steps: Ints, cells: Cells, notes: list[str]) -> None:
    """Point out a first or last time that lies further off than the others span."""
    distinct = (
        steps if (steps[1:] > steps[:-1]).all() else pl.Series(steps).unique().sort().to_numpy()
    )
    if len(distinct) < 10:
        return
    for stray, gap in (
        (distinct[0], distinct[1] - distinct[0]),
        (distinct[-1], distinct[-1] - distinct[-2]),
    ):
        if 2 * gap > distinct[-1] - distinct[0]:
            row = cells.row(int(np.argmax(steps == stray))).replace("row", "Row", 1)
            notes.append(
                f"{row} lies {counted(gap, 'step')} from all the others: is its time mistyped?"
            )
