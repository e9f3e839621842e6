"""Columns of frames and Parquet files keep their types, and mean what the same text would."""

import datetime as dt
import decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from table_files import DATES, EXPECTED, FRAME, P, Q, Y, book

import betcast as bc
from betcast.tables import typed, values
from betcast.tables.cells import BadCells, Cells
from betcast.tables.formats.source import FileOptions, open_table
from betcast.tables.missing_values import apply_usual_marks
from betcast.tables.times.lengths import parse_lengths
from betcast.tables.times.parsing import join_columns, parse, with_bare_dates

NAMES = {"outcome": "y", "benchmark": "p", "challenger": "q"}


def cells_of(source, name="x"):
    with open_table(source, FileOptions([])) as table:
        return apply_usual_marks(table.read_columns([name])[name])


@pytest.fixture(params=["pandas", "polars", "parquet"])
def saved(request, tmp_path):
    def save(frame):
        if request.param == "parquet":
            frame.to_parquet(tmp_path / "table.parquet")
            return tmp_path / "table.parquet"
        return pl.from_pandas(frame) if request.param == "polars" else frame

    return save


SAME = {
    "plain": FRAME,
    "nullable": FRAME.convert_dtypes(),
    "arrow": FRAME.assign(t=DATES).convert_dtypes(dtype_backend="pyarrow"),
    "float32": FRAME.astype({"p": "float32", "q": "Float32"}),
    "booleans": FRAME.astype({"y": bool}),
    "categories": FRAME.astype({"y": "category", "p": "category"}),
    "decimals": FRAME.assign(p=[decimal.Decimal(str(p)) for p in P]),
    "a zone": FRAME.assign(t=FRAME.t.dt.tz_localize("America/Lima")),
    "elapsed time": FRAME.assign(t=FRAME.t - FRAME.t[0]),
    "unused bytes": FRAME.assign(id=[bytes([k * 50]) for k in range(6)]),
    "unused lists": FRAME.assign(tags=[[1, 2]] * 6),
}


@pytest.mark.parametrize("frame", SAME.values(), ids=SAME)
def test_every_type_gives_the_clean_result(frame, saved):
    result = bc.compare_table(saved(frame), time="t", lag=2, **NAMES)
    assert result.to_dict()["e_value"] == pytest.approx(EXPECTED, rel=1e-12)


def test_no_column_of_values_or_times_is_written_as_text(saved, monkeypatch):
    lengths, as_text = [], typed.as_text

    def counting(values, like=None):
        lengths.append(len(values))
        return as_text(values, like)

    monkeypatch.setattr(typed, "as_text", counting)
    rng, n = np.random.default_rng(0), 5000
    frame = pd.DataFrame({"t": pd.date_range("2020", periods=n, freq="h", tz="Asia/Tokyo")})
    frame = frame.assign(y=rng.random(n) < 0.5, p=rng.random(n), q=rng.random(n))
    assert bc.compare_table(saved(frame), time="t", **NAMES).to_dict()["n"] == n
    assert max(lengths, default=0) < n


@pytest.mark.parametrize("unit", ["min", "h"])
def test_durations_are_seconds_in_every_column(unit, saved):
    size = pd.Timedelta(1, unit).total_seconds()
    seconds = pd.DataFrame({"y": [size + 5, 2 * size - 5, 3 * size + 5]})
    seconds = seconds.assign(p=seconds.y + 20, q=[size, 2 * size, 3 * size])
    frame = seconds.apply(pd.to_timedelta, unit="s")
    timed, plain = (bc.compare_table(saved(x), kind="point", **NAMES) for x in (frame, seconds))
    assert timed.to_dict()["mean_score"] == plain.to_dict()["mean_score"]
    assert "durations-in-seconds" in [note.code for note in timed.notes]


def test_durations_are_not_compared_with_plain_numbers():
    frame = FRAME.assign(y=pd.to_timedelta([3, 1, 3, 3, 1, 3], unit="min"), limit=2)
    with pytest.raises(ValueError, match="'y' holds durations, but 'limit' does not"):
        bc.compare_table(frame, above="limit", **NAMES)
    with pytest.raises(ValueError, match="'y' holds durations, but 'p' does not"):
        bc.compare_table(frame, kind="point", **NAMES)
    with pytest.warns(bc.ValidityWarning, match="above is taken to be in seconds"):
        result = bc.compare_table(frame, above=120, time="t", lag=2, **NAMES)
    assert result.to_dict()["e_value"] == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    "frequency", ["D", "W", "W-SAT", "M", "Q", "Q-MAR", "Y", pd.offsets.YearEnd(month=6), "h"]
)
@pytest.mark.parametrize("as_parquet", [False, True])
def test_periods_begin_and_end_where_pandas_says(frequency, as_parquet, tmp_path):
    periods = pd.period_range("1969-11-15", periods=30, freq=frequency)
    source = pd.DataFrame({"x": [*periods, pd.NaT], "took": pd.Timedelta("90s")})
    if as_parquet:
        source.to_parquet(source := tmp_path / "periods.parquet")
    cells = cells_of(source)
    times = parse(cells, None)[cells.present]
    assert (times.local == periods.to_timestamp().to_numpy()).all()
    if frequency != "h":
        assert (times.ends == (periods + 1).to_timestamp().to_numpy()).all()
    assert cells.key.to_list() == [*range(1, 31), 0]
    assert cells.take_or_empty(np.array([-1, 0])).is_blank.tolist() == [True, False]
    assert cells_of(source, "took").numbers[0] == 90


def test_labels_are_written_as_a_person_would():
    lengths = pd.to_timedelta(["1 day", "36h", "90min", "0s", "1.5s", None])
    assert cells_of({"x": lengths}).text.to_list() == [
        *("1 day", "36 hours", "90 minutes", "0 seconds", "1.5 seconds", None)
    ]
    assert cells_of({"x": [1.234, 7.0]}).text.to_list() == ["1.234", "7"]
    assert cells_of({"x": pd.period_range("2020Q4", periods=1, freq="Q")}).label(0) == "2020Q4"


@pytest.mark.parametrize(
    "lengths",
    [
        ["24h", "0h", "1.5 days"],
        ["1 days 00:00:00", "0 days 00:00:00", "1 day, 12:00:00"],
        ["PT24H", "P0D", "P1DT12H"],
        [dt.timedelta(1), dt.timedelta(0), dt.timedelta(1.5)],
    ],
)
def test_lengths_of_time_are_read_typed_or_written(lengths):
    hours = parse_lengths(cells_of({"x": [*lengths, None]})) / np.timedelta64(1, "h")
    np.testing.assert_array_equal(hours, [24, 0, 36, np.nan])


@pytest.mark.parametrize(
    "cells", [["24", "48"], [24, 48], ["1 month"], ["1h", "soon"], ["P"], ["19:30:00"]]
)
def test_other_columns_are_no_lengths_of_time(cells):
    assert parse_lengths(cells_of({"x": cells})) is None


@pytest.mark.parametrize("zone", [None, "Europe/Paris", "+05:30", "-03:30"])
def test_a_duration_is_added_to_its_date(zone):
    frame = pd.DataFrame({"day": FRAME.t.dt.tz_localize(zone), "x": pd.Timedelta("2 days")})
    with open_table(frame, FileOptions([])) as table:
        joined = join_columns(list(table.read_columns(["day", "x"]).columns.values()))
    times = parse(joined, None)
    assert (times.local == (FRAME.t + frame.x).to_numpy()).all()
    assert (times.instants == (frame.day + frame.x).to_numpy("M8[us]")).all()


def test_an_empty_typed_cell_may_be_a_label():
    frame = FRAME.assign(y=[1.0 if y else np.nan for y in Y])
    for label in ("", "nan"):
        result = bc.compare_table(frame, yes=1, no=label, time="t", lag=2, **NAMES)
        assert result.to_dict()["e_value"] == pytest.approx(EXPECTED)


def test_a_sample_has_the_top_of_every_readable_column(saved):
    frame = pd.DataFrame({"tags": [[1]] * 3000, "n": range(3000), "word": "a"})
    with open_table(saved(frame), FileOptions([])) as table:
        sample = table.sample()
    assert (len(sample), sample["n"].numbers[-1], sample["word"].label(0)) == (2000, 1999, "a")


def test_the_levels_of_a_column_are_joined(tmp_path):
    frame = pd.DataFrame({("obs", "", ""): P, ("y", "0.9", "lower"): Q})
    frame.to_parquet(tmp_path / "levels.parquet")
    for source in (frame, tmp_path / "levels.parquet"):
        with open_table(source, FileOptions([])) as table:
            assert table.names == ["obs", "y_0.9_lower"]


def test_bad_cells_are_all_reported_unless_the_column_is_on_another_scale():
    with pytest.raises(BadCells) as caught:
        values.probabilities(cells_of({"x": [0.5] * 8 + [7.0, -1.0]}), False, [])
    assert np.flatnonzero(caught.value.mask).tolist() == [8, 9]
    with pytest.raises(ValueError, match="percentages") as caught:
        values.probabilities(cells_of({"x": [0.5, 35.0, 80.0]}), False, [])
    assert not isinstance(caught.value, BadCells)


def test_columns_of_different_types_are_put_together_exactly():
    def together(*columns):
        return Cells.concat([cells_of({"x": column}) for column in columns])

    assert together([1, 2], [0.5], [None]).numbers.to_list() == [1, 2, 0.5, None]
    assert values.amounts(together([1.234], ["2.000,5"]), {","}, False).tolist() == [1.234, 2000.5]


def test_keys_that_look_alike_are_alike():
    keys = cells_of({"x": ["São Paulo", "São\xa0Paulo", "Sa\u0303o Paulo", "Sao Paulo"]}).key
    assert keys[0] == keys[1] == keys[2] != keys[3]


MIDNIGHT, NOON = dt.datetime(2024, 3, 1), dt.datetime(2024, 3, 1, 12)


@pytest.mark.parametrize("form", ["objects", "text", "xlsx"])
def test_a_date_among_time_stamps_lasts_its_day(form, tmp_path):
    items = [NOON, MIDNIGHT, MIDNIGHT.date()]
    source = {"x": list(map(str, items)) if form == "text" else items}
    if form == "xlsx":
        (source := tmp_path / "times").write_bytes(book(data=[["x"], *zip(items, strict=True)]))
    cells = cells_of(source)
    ends = with_bare_dates(cells, parse(cells, None)).ends
    assert ends.tolist() == [None, None, dt.datetime(2024, 3, 2)]


@pytest.mark.parametrize("name", ["y", None])
def test_the_outcomes_may_be_a_series(name):
    observed = FRAME.set_index("t").y.rename(name)[::-1]
    result = bc.compare_table(FRAME.drop(columns="y"), observed=observed, time="t", lag=2, **NAMES)
    assert result.to_dict()["e_value"] == pytest.approx(EXPECTED)
