"""Join the outcomes from a second table to the forecasts."""

from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np
import polars as pl

from betcast.core.errors import first_row
from betcast.core.messages import InputError
from betcast.core.text import counted, printable, quoted
from betcast.core.types import Ints, Mask
from betcast.diagnostics.forecasts import OUTCOME_STEP_DIFFERS, OUTCOMES_JOINED, OUTCOMES_SHARED
from betcast.tables import missing_values
from betcast.tables.cells import Cells, RowNumbering, TextTable, as_floats
from betcast.tables.formats.base import OpenTable
from betcast.tables.formats.header import normalise_name
from betcast.tables.layouts import ORIGINS, OUTCOMES, TIMES, Layout
from betcast.tables.request import Request
from betcast.tables.selection import group_numbers
from betcast.tables.times.parsing import parse
from betcast.timing.calendar import Step
from betcast.timing.times import NUMBERS

_TYPE, _PART = "output_type", "output_type_id"
#: In a long table, these tell apart series that cannot share their outcomes.
_SERIES = {"location", "unique_id", "target", "target_type", "age_group"}


@attrs.frozen(eq=False)
class Joined:
    """The forecasts' rows with their outcomes, and how they were matched."""

    table: TextTable
    keys: dict[str, str]  #: maps each key in the forecasts' table to its match in the second one
    unused: dict[str, str]  #: for each other column that both tables have, why it is no key


@attrs.frozen(eq=False)
class Observed:
    """The second table, and the columns on which it is joined."""

    table: TextTable
    outcome: str
    keys: dict[str, str]  #: maps a column of the forecasts' table to its match in this one
    brought: tuple[str, ...]  #: the columns that the join adds to the forecasts' table

    @classmethod
    def from_grid(
        cls,
        grid: OpenTable,
        main: OpenTable,
        layout: Layout,
        lacking: Sequence[str],
        name: str,
        request: Request | None = None,
    ) -> "Observed":
        """Choose the columns on which to join the table `grid` to the forecasts' table, `main`.

        `lacking` lists the columns that the options name, but that `main` does not have. `name` is
        what messages call the second table.
        """
        outcome = layout.outcome or grid.first_present([*OUTCOMES[:3], "value", "y"])
        if outcome is None:
            raise InputError(
                "{name} needs {option.outcome}; its columns are {columns}",
                name=name,
                columns=quoted(grid.names, 200),
            )
        roles = (outcome, layout.value, layout.part, layout.model, _TYPE, _PART, "")
        others = {normalise_name(x) for x in roles if x is not None}
        keys = {x: x for x in main.names if grid.has(x) and normalise_name(x) not in others}
        if len(layout.time) == 1 and main.has(time := layout.time[0]):
            alias = grid.first_present(TIMES) or next(iter(grid.time_index), None)
            if not grid.has(time) and alias is not None:
                keys = {
                    x: y for x, y in keys.items() if normalise_name(y) != normalise_name(alias)
                } | {time: alias}
        brought = tuple(dict.fromkeys([outcome, *filter(grid.has, lacking)]))
        table = grid.read_columns([*brought, *keys.values(), *filter(grid.has, (_TYPE, _PART))])
        numbering = RowNumbering(files=(name,))
        columns = {x: attrs.evolve(y, numbering=numbering) for x, y in table.columns.items()}
        keys = {
            x: y
            for x, y in keys.items()
            if missing_values.apply_usual_marks(table[y]).present.any() or not len(table)
        }
        if not keys:
            raise ValueError(
                f"{name} shares no column with the forecasts; give the columns that name a target, "
                "such as its date and place, the same names in both"
            )
        on = set(map(normalise_name, keys))
        if layout.origin in on and not on & {layout.horizon, *map(normalise_name, layout.time)}:
            raise ValueError(
                f"{name} is dated by {quoted(layout.origin)}, which is when forecasts were made; "
                f"call the outcomes' own date {quoted(layout.time[0])}"
            )
        return cls(attrs.evolve(table, columns=columns), outcome, keys, brought)

    def _outcome_rows(self, is_classes: bool) -> TextTable:
        """Keep the rows that hold an outcome. In a hub, the observed class has the value 1."""
        table = self.table
        kept = (table[self.outcome].text != "").to_numpy()
        if _TYPE not in table.columns or _PART not in table.columns:
            return table.take(np.flatnonzero(kept))
        types = table[_TYPE].text.str.to_lowercase()
        if not is_classes:
            return table.take(np.flatnonzero(kept & ~types.is_in(["pmf", "cdf"]).to_numpy()))
        happened = (types == "pmf") & as_floats(table[self.outcome].text).eq_missing(1)
        labelled = attrs.evolve(table, columns=table.columns | {self.outcome: table[_PART]})
        return labelled.take(np.flatnonzero(happened.to_numpy()))

    def join(
        self, main: TextTable, layout: Layout, request: Request, is_classes: bool, notes: list[str]
    ) -> Joined:
        """Add the outcomes and the other `brought` columns to `main`, the forecasts' rows."""
        table = self.joined(main, layout, is_classes, request.date_order, notes)
        return Joined(table, self.keys, {})

    def joined(  # TRANSITIONAL
        self, main: TextTable, layout: Layout, is_classes: bool, order: str | None, notes: list[str]
    ) -> TextTable:
        """Add the outcomes and the other `brought` columns to `main`, the forecasts' rows."""
        table = self._outcome_rows(is_classes)
        dated = {normalise_name(name) for name in (*layout.time, *TIMES, *ORIGINS)}
        pairs = [
            _join_keys(main[x], table[y], normalise_name(x) in dated, order)
            for x, y in self.keys.items()
        ]
        both = group_numbers(pairs, len(main) + len(table))
        wanted, offered = both[: len(main)], both[len(main) :]
        first = np.full(both.max(initial=0) + 1, -1)  # for each key, the first row that has it
        first[offered[::-1]] = np.arange(len(table))[::-1]
        self._refuse_conflicts(table, first[offered], np.isin(offered, wanted))
        source, keys = first[wanted], ", ".join(map(printable, self.keys))
        if len(main) and (source < 0).all():
            raise ValueError(
                f"no outcome matches a forecast on {keys}: the forecasts have "
                f"{_quoted_row(main, self.keys, 0)}, and the outcomes "
                f"{_quoted_row(table, self.keys.values(), 0) if len(table) else 'none'}; "
                "write them alike, or rename a column that should not match"
            )
        unmatched = ""
        if (row := first_row(source < 0)) is not None:
            targets = counted(len(np.setdiff1d(wanted, offered)), "target")
            unmatched = (
                f" None was found for {targets}, such as {_quoted_row(main, self.keys, row)}."
            )
        if unused := len(np.setdiff1d(offered, wanted)):
            unmatched += f" No forecast was found for {counted(unused, 'outcome')}."
        notes += [
            *table.notes,
            OUTCOMES_JOINED(column=self.outcome, keys=keys, unmatched=unmatched),
        ]
        notes += [
            OUTCOMES_SHARED(column=name)
            for name in layout.series
            if normalise_name(name) in _SERIES - set(map(normalise_name, self.keys))
            and main[name].text.n_unique() > 1
        ]
        if len(layout.time) == 1 and (time := layout.time[0]) in self.keys:
            notes += _check_steps(main[time], table[self.keys[time]], order)
        brought = {name: table[name].take_or_empty(source) for name in self.brought}
        return attrs.evolve(main, columns=main.columns | brought)

    def _refuse_conflicts(self, table: TextTable, first: Ints, is_used: Mask) -> None:
        """Refuse a used row whose outcome differs from that of the `first` row with its key."""
        cells = table[self.outcome]
        if (row := first_row(is_used & cells.differs_from(cells.take(first)))) is not None:
            cells.fail(
                row,
                f"is a second outcome for {_quoted_row(table, self.keys.values(), row)}, "
                f"beside that of {cells.describe_row(first[row])}; keep one version, or give a "
                "column that tells them apart the same name in both tables",
            )


def _check_steps(forecasts: Cells, outcomes: Cells, order: str | None) -> Iterator[str]:
    """Point out times with different steps, as when weekly forecasts meet daily outcomes."""
    sides = [
        missing_values.apply_usual_marks(forecasts),
        missing_values.apply_usual_marks(outcomes),
    ]
    times = [parse(x, order, [y.text for y in sides])[x.present] for x in sides]
    forecast_step, outcome_step = map(Step.fitting, times)
    if forecast_step != outcome_step and min(len(np.unique(x.local)) for x in times) >= 5:
        yield OUTCOME_STEP_DIFFERS(forecast_step=forecast_step, outcome_step=outcome_step)


def _quoted_row(table: TextTable, names: Iterable[str], row: int) -> str:
    return ", ".join(quoted(table[name].text[row], 30) for name in names)


def _join_keys(first: Cells, second: Cells, is_time: bool, order: str | None) -> pl.Series:
    """Concatenate two columns, in a form that does not depend on how each table writes a value."""
    if is_time and len(first.rows) and len(second.rows):
        sides = [missing_values.apply_usual_marks(first), missing_values.apply_usual_marks(second)]
        times = [parse(x, order, [y.text]) for x, y in zip(sides, sides[::-1], strict=True)]
        if times[0].kind != times[1].kind:
            times = [parse(x, order, as_dates=True) for x in sides]
        field = "instants" if times[0].kind == times[1].kind != NUMBERS else "local"
        ticks = [getattr(x, field).astype(np.int64) for x in times]
        known = np.concatenate([x.present for x in sides])
        return pl.Series(np.where(known, np.concatenate(ticks), -1)).cast(pl.String)
    text = pl.concat([first.text.rename(""), second.text.rename("")])
    return text.str.to_lowercase().str.replace(r"^0*(\d+)(?:\.0+)?$", "$1")
