"""Joining outcomes from a second table."""

from collections.abc import Sequence

import attrs
import numpy as np
import polars as pl

from betcast.core.text import counted, printable, quoted
from betcast.core.types import Ints, Mask
from betcast.diagnostics.base import Doubt
from betcast.tables import gaps
from betcast.tables.cells import Cells, Numbering, Sheet, as_floats
from betcast.tables.formats.grid import Grid
from betcast.tables.formats.header import key
from betcast.tables.layouts import ORIGINS, OUTCOMES, TIMES, Layout
from betcast.tables.selection import codes
from betcast.tables.times.parsing import parse
from betcast.timing.calendar import Step
from betcast.timing.times import NUMBERS

_TYPE, _PART = "output_type", "output_type_id"
#: In a long table, these tell apart series that cannot share their outcomes.
_SERIES = {"location", "unique_id", "target", "target_type", "age_group"}


@attrs.frozen(eq=False)
class Observed:
    """The second table, and the columns on which it is joined."""

    sheet: Sheet
    outcome: str
    keys: dict[str, str]  #: from the forecasts' column to its own
    brought: tuple[str, ...]

    @classmethod
    def of(
        cls, own: Grid, main: Grid, layout: Layout, lacking: Sequence[str], name: str
    ) -> "Observed":
        """`lacking` are the columns that the options name and the forecasts' table has not."""
        outcome = layout.outcome or own.first_of([*OUTCOMES[:3], "value", "y"])
        if outcome is None:
            raise ValueError(f"{name} needs --outcome; its columns are {quoted(own.names, 200)}")
        roles = (outcome, layout.value, layout.part, layout.model, _TYPE, _PART, "")
        others = {key(x) for x in roles if x is not None}
        keys = {x: x for x in main.names if own.has(x) and key(x) not in others}
        if len(layout.time) == 1 and main.has(time := layout.time[0]):
            alias = own.first_of(TIMES) or next(iter(own.time_index), None)
            if not own.has(time) and alias is not None:
                keys = {x: y for x, y in keys.items() if key(y) != key(alias)} | {time: alias}
        brought = tuple(dict.fromkeys([outcome, *filter(own.has, lacking)]))
        sheet = own.sheet([*brought, *keys.values(), *filter(own.has, (_TYPE, _PART))])
        numbering = Numbering(files=(name,))
        columns = {x: attrs.evolve(y, numbering=numbering) for x, y in sheet.columns.items()}
        keys = {
            x: y for x, y in keys.items() if gaps.blanked(sheet[y]).present.any() or not len(sheet)
        }
        if not keys:
            raise ValueError(
                f"{name} shares no column with the forecasts; give the columns that name a target, "
                "such as its date and place, the same names in both"
            )
        on = set(map(key, keys))
        if layout.origin in on and not on & {layout.horizon, *map(key, layout.time)}:
            raise ValueError(
                f"{name} is dated by {quoted(layout.origin)}, which is when forecasts were made; "
                f"call the outcomes' own date {quoted(layout.time[0])}"
            )
        return cls(attrs.evolve(sheet, columns=columns), outcome, keys, brought)

    def _for(self, is_classes: bool) -> Sheet:
        """The rows that hold an outcome. A hub gives a class as the one whose probability is 1."""
        sheet = self.sheet
        kept = (sheet[self.outcome].text != "").to_numpy()
        if _TYPE not in sheet.columns or _PART not in sheet.columns:
            return sheet.take(np.flatnonzero(kept))
        types = sheet[_TYPE].text.str.to_lowercase()
        if not is_classes:
            return sheet.take(np.flatnonzero(kept & ~types.is_in(["pmf", "cdf"]).to_numpy()))
        happened = (types == "pmf") & as_floats(sheet[self.outcome].text).eq_missing(1)
        labelled = attrs.evolve(sheet, columns=sheet.columns | {self.outcome: sheet[_PART]})
        return labelled.take(np.flatnonzero(happened.to_numpy()))

    def joined(
        self, main: Sheet, layout: Layout, is_classes: bool, order: str | None, notes: list[str]
    ) -> Sheet:
        """`main` with the outcomes, and anything else that is brought."""
        own = self._for(is_classes)
        dated = {key(x) for x in (*layout.time, *TIMES, *ORIGINS)}
        pairs = [_alike(main[x], own[y], key(x) in dated, order) for x, y in self.keys.items()]
        both = codes(pairs, len(main) + len(own))
        ours, theirs = both[: len(main)], both[len(main) :]
        source = np.full(both.max(initial=0) + 1, -1)
        source[theirs[::-1]] = np.arange(len(own))[::-1]
        self._refuse_two(own, source[theirs], np.isin(theirs, ours))
        found, names = source[ours], ", ".join(map(printable, self.keys))
        if len(main) and (found < 0).all():
            raise ValueError(
                f"no outcome matches a forecast on {names}: the forecasts have "
                f"{self._values(main, list(self.keys), 0)}, and the outcomes "
                f"{self._values(own, list(self.keys.values()), 0) if len(own) else 'none'}; "
                "write them alike, or rename a column that should not match"
            )
        note = f"Joined the outcomes, {quoted(self.outcome)}, on {names}."
        if (lone := np.flatnonzero(found < 0)).size:
            example = self._values(main, list(self.keys), int(lone[0]))
            note += (
                f" None was found for {counted(len(set(ours[lone])), 'target')}, such as {example}."
            )
        if unused := len(np.setdiff1d(theirs, ours)):
            note += f" No forecast was found for {counted(unused, 'outcome')}."
        notes += [
            *own.notes,
            note,
            *self._of_shared(main, layout),
            *self._of_steps(main, own, layout, order),
        ]
        brought = {name: own[name].spread(found) for name in self.brought}
        return attrs.evolve(main, columns=main.columns | brought)

    def _refuse_two(self, own: Sheet, first: Ints, is_used: Mask) -> None:
        cells = own[self.outcome]
        for row in np.flatnonzero(is_used & cells.differs_from(cells.take(first)))[:1].tolist():
            cells.fail(
                row,
                f"is a second outcome for {self._values(own, list(self.keys.values()), row)}, "
                f"beside that of {cells.row(first[row])}; keep one version, or give a column that "
                "tells them apart the same name in both tables",
            )

    def _of_shared(self, main: Sheet, layout: Layout) -> list[str]:
        return [
            Doubt(
                f"The outcomes have no column {quoted(name)}, so all its values got the same ones."
            )
            for name in layout.series
            if key(name) in _SERIES - set(map(key, self.keys)) and main[name].text.n_unique() > 1
        ]

    def _of_steps(self, main: Sheet, own: Sheet, layout: Layout, order: str | None) -> list[str]:
        """A note if, say, weekly forecasts have each been given one day's outcome."""
        if len(layout.time) != 1 or layout.time[0] not in self.keys:
            return []
        sides = [gaps.blanked(x) for x in (main[layout.time[0]], own[self.keys[layout.time[0]]])]
        times = [parse(x, order, [y.text for y in sides])[x.present] for x in sides]
        ours, theirs = map(Step.fitting, times)
        if ours == theirs or min(len(np.unique(x.local)) for x in times) < 5:
            return []
        return [
            f"The forecasts come in steps of {ours}, and the outcomes of {theirs}. Each forecast "
            "got the outcome of its own date alone; if it is for a total, add the outcomes up."
        ]

    @staticmethod
    def _values(sheet: Sheet, names: Sequence[str], row: int) -> str:
        return ", ".join(quoted(sheet[name].text[row], 30) for name in names)


def _alike(first: Cells, second: Cells, is_time: bool, order: str | None) -> pl.Series:
    """Both columns end to end, in a form that is the same however each table writes a value."""
    if is_time and len(first.rows) and len(second.rows):
        sides = [gaps.blanked(first), gaps.blanked(second)]
        times = [parse(x, order, [y.text]) for x, y in zip(sides, sides[::-1], strict=True)]
        if times[0].kind != times[1].kind:
            times = [parse(x, order, as_dates=True) for x in sides]
        field = "instants" if times[0].kind == times[1].kind != NUMBERS else "local"
        ticks = [getattr(x, field).astype(np.int64) for x in times]
        known = np.concatenate([x.present for x in sides])
        return pl.Series(np.where(known, np.concatenate(ticks), -1)).cast(pl.String)
    text = pl.concat([first.text.rename(""), second.text.rename("")])
    return text.str.to_lowercase().str.replace(r"^0*(\d+)(?:\.0+)?$", "$1")
