"""Find the columns that tell one series of outcomes from another, for the climatology.

A column makes series if, with the time, it tells all the rows apart, and each of its values comes
back at most times. Stations do that. The id of a match, or the team that plays at home, does not.
"""

from collections.abc import Sequence
from itertools import combinations

import attrs
import numpy as np
import polars as pl

from betcast.core.messages import InputError
from betcast.core.text import quoted
from betcast.core.types import Ints
from betcast.diagnostics.loading import SERIES_POOLED
from betcast.tables import contents
from betcast.tables.cells import Cells, TextTable, combined_ranks
from betcast.tables.formats.base import OpenTable
from betcast.tables.formats.header import normalise_name
from betcast.tables.keys import repeated_option
from betcast.tables.reading import UNUSED, Reading, stated_by
from betcast.tables.request import Request

#: The most columns that are tried, and the most that are tried together.
_MOST_COLUMNS, _MOST_TOGETHER = 10, 3
#: Series have rows at more than this share of the times from their first to their last.
_DENSE = 0.6


def candidates(grid: OpenTable, reading: Reading, request: Request) -> list[str]:
    """The unused columns of a wide table that may hold labels, going by a sample of the rows."""
    sample = grid.sample()

    def may_be_label(cells: Cells) -> bool:
        numbers = cells.numbers.drop_nulls()
        is_measured = (numbers != numbers.floor()).any() and 2 * numbers.n_unique() > len(numbers)
        return not is_measured and not contents.read_times(cells, request.date_order)

    names = [x for x in reading.having(UNUSED) if x in sample.columns and may_be_label(sample[x])]
    return sorted(names, key=lambda name: sample[name].numbers.count() > 0)[:_MOST_COLUMNS]


def group_numbers(table: TextTable, names: Sequence[str]) -> Ints:
    """Number the distinct rows of these columns."""
    return combined_ranks((table[name].key for name in names), len(table))


def with_series(
    table: TextTable, reading: Reading, request: Request, times: Ints | None, notes: list[str]
) -> Reading:
    """Narrow the candidates in `reading.series` to the columns that make series.

    Args:
        table: The rows, with one for each target.
        times: The rank of each row's time, if the table has times.
    """
    issued = set(map(normalise_name, request.issued))
    names = [x for x in reading.series if normalise_name(x) not in issued]
    if reading.layout == "wide" and request.target:
        return reading.with_role(names, "key", stated_by("target"))
    names = _labels(table, names, request)
    assert reading.outcome is not None
    outcomes = table[reading.outcome]
    chosen: Sequence[str] = ()
    if reading.layout != "wide":
        chosen = _keys_of_series(table, names, reading, request, times)
        if not chosen:  # an id of each target may have served as the key in their place
            unused = [name for name in reading.having(UNUSED) if name in table.columns]
            names = [*names, *_labels(table, unused, request)][:_MOST_COLUMNS]
    if not chosen and times is not None and times.max(initial=0) >= 2:
        origin = filter(None, (reading.origin, reading.horizon))
        origins = group_numbers(table, [*request.issued, *origin, *reading.time])
        chosen = _panel_columns(table, names, times, origins, outcomes)
    if not chosen and request.forecast_kind.is_real:
        notes += _check_pooled(table, names, times, outcomes)
    why = "it tells the series apart, and each has its own climatology"
    reading = attrs.evolve(reading, series=tuple(chosen)).with_role(chosen, "key", why)
    return reading.with_role(chosen, "key", why, instead_of="key")


def _labels(table: TextTable, names: Sequence[str], request: Request) -> list[str]:
    """The columns that vary, and hold no dates."""
    names = [name for name in names if table[name].key.n_unique() > 1]
    return [name for name in names if not contents.read_times(table[name], request.date_order)]


def _keys_of_series(
    table: TextTable, keys: Sequence[str], reading: Reading, request: Request, times: Ints | None
) -> Sequence[str]:
    """The keys of a long table that make series, which are those whose values come back."""
    times = np.arange(len(table)) if times is None else times
    chosen = [name for name in keys if _recur(group_numbers(table, [name]), times)]
    series = group_numbers(table, chosen)
    # Places may have gaps in their records, but sparse labels of events are likely to be teams.
    may_be_sparse = reading.layout != "long" or request.target or request.forecast_kind.is_real
    is_trusted = may_be_sparse and len(chosen) == len(keys)
    return chosen if _recur(series, times) and (is_trusted or _are_dense(series, times)) else ()


def outcome_numbers(
    table: TextTable, reading: Reading, request: Request, times: Ints | None
) -> Ints | None:
    """Number the outcomes, in a table that may forecast one from several origins."""
    if times is None or not (reading.target or reading.lead_unit) or reading.outcome is None:
        return None
    about_time = (*reading.time, *request.issued, reading.origin or "", reading.horizon or "")
    skipped = set(map(normalise_name, about_time))
    names = [name for name in reading.target if normalise_name(name) not in skipped]
    names = [x for x in names if not contents.read_times(table[x], request.date_order)]
    columns = [table[name].key for name in (*names, reading.outcome)]
    return combined_ranks([pl.Series(times), *columns], len(table))


def _recur(series: Ints, times: Ints) -> bool:
    return contents.count_distinct(series, times) >= 2 * contents.count_distinct(series)


def _are_dense(series: Ints, times: Ints) -> bool:
    time = pl.col("time")
    frame = pl.DataFrame({"series": series, "time": times}).group_by("series")
    sums = frame.agg(filled=time.n_unique(), span=time.max() - time.min() + 1).sum()
    return bool(sums["filled"][0] > _DENSE * sums["span"][0])


def _panel_columns(
    table: TextTable, names: Sequence[str], times: Ints, origins: Ints, outcomes: Cells
) -> Sequence[str]:
    """The fewest columns that make series, or none. `origins` numbers the times and origins."""
    n_rows = 0.99 * len(table)  # a few rows may be copies
    if origins.max() + 1 >= n_rows:
        return ()
    keys = {name: table[name].key for name in names}
    names = [name for name in names if _recur(keys[name].to_numpy(), times)]
    for count in range(1, _MOST_TOGETHER + 1):
        fitting: list[tuple[tuple[str, ...], Ints]] = []
        for columns in combinations(names, count):
            if contents.count_distinct(origins, *(keys[x] for x in columns)) < n_rows:
                continue
            series = group_numbers(table, columns)
            # A column that settles the outcome, such as a runner's place, was not known at issue.
            is_result = contents.count_distinct(series, outcomes.key) == series.max() + 1
            if _recur(series, times) and _are_dense(series, times) and not is_result:
                fitting.append((columns, series))
        for columns, series in fitting[1:]:
            first, first_series = fitting[0]
            if (
                contents.count_distinct(first_series, series)
                > min(first_series.max(), series.max()) + 1
            ):
                raise InputError(
                    "each series has its own climatology, and the series may be told apart by "
                    "{first} or by {second}; pass {one} or {other}",
                    first=quoted(list(first)),
                    second=quoted(list(columns)),
                    one=repeated_option("target", first),
                    other=repeated_option("target", columns),
                )
        if fitting:
            return fitting[0][0]
    return ()


def _may_be_ids(cells: Cells, times: Ints | None) -> bool:
    """Whether a column is text, or numbers that lie far apart or tell the rows of a time apart.

    The number of the month is neither.
    """
    numbers = cells.numbers.drop_nulls().to_numpy()
    if not len(numbers) or np.ptp(numbers) > 5 * len(np.unique(numbers)):
        return True
    if times is None:
        return False
    return (
        contents.count_distinct(times)
        < 0.99 * len(times)
        <= contents.count_distinct(times, cells.key)
    )


def _check_pooled(
    table: TextTable, names: Sequence[str], times: Ints | None, outcomes: Cells
) -> list[str]:
    """Warn if a column of labels explains most of the variance of outcomes that are pooled."""
    for name in names:
        frame = pl.DataFrame({"label": table[name].key, "y": outcomes.numbers}).drop_nulls()
        if len(frame) < 5 * frame["label"].n_unique() or not _may_be_ids(table[name], times):
            continue
        y = pl.col("y")
        within, total = frame.select(a=(y - y.mean().over("label")).var(), b=y.var()).row(0)
        if total and 2 * within < total:
            return [SERIES_POOLED(column=name, remedy=repeated_option("target", [name]))]
    return []
