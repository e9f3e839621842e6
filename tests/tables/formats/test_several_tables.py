"""One table for each model, and files that have no header."""

import gzip
import json

import polars as pl
import pytest
from table_files import CELLS, CLEAN, EXPECTED, FRAME, ROWS, assert_clean_result, book, parquet

import betcast as bc

OPTIONS = {"outcome": "y", "value": "prob", "time": "t", "lag": 2}
OLD = FRAME[["t", "y", "p"]].rename(columns={"p": "prob"})
NEW = FRAME[["q", "y", "t"]].rename(columns={"q": "prob"})[::-1]


def e_value(tables, **options):
    result = bc.compare_table(tables, benchmark="old", challenger="new", **OPTIONS | options)
    return result.to_dict()["e_value"]


def test_files_are_named_by_their_stems_and_matched_by_their_headers(tmp_path):
    old, new = tmp_path / "old.csv.gz", tmp_path / "new.txt"
    old.write_bytes(gzip.compress(OLD.to_csv(index=False).encode()))
    NEW.rename(columns=str.upper).to_csv(new, sep=";", decimal=",", index=False)
    assert e_value([new, str(old)]) == pytest.approx(EXPECTED)


def test_typed_and_written_tables_go_together(tmp_path):
    OLD.to_csv(tmp_path / "a.csv", index=False)
    NEW.to_parquet(tmp_path / "b.parquet", index=False)
    dated = pl.from_pandas(NEW).cast({"t": pl.Date})
    for old, new in [(tmp_path / "a.csv", tmp_path / "b.parquet"), (OLD, dated)]:
        assert e_value({"old": old, "new": new}) == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.astype({"y": bool}),
        lambda frame: frame.assign(t=frame.t.dt.to_period("D")),
        lambda frame: frame.assign(t=frame.t.dt.strftime("%Y-%m-%d")),
    ],
)
def test_a_column_may_have_another_type_in_each_table(change):
    assert e_value({"old": OLD, "new": change(NEW)}) == pytest.approx(EXPECTED)


def test_one_table_may_hold_the_outcomes_for_all():
    tables = {"old": OLD, "new": NEW.drop(columns="y")}
    result = bc.compare_table(tables, benchmark="old", challenger="new", **OPTIONS)
    assert result.to_dict()["e_value"] == pytest.approx(EXPECTED)
    assert "The column 'y' is not in ['new'], and is empty there." in result.notes


def test_errors_and_notes_name_the_file(tmp_path):
    old, new = tmp_path / "old.csv", tmp_path / "new.csv"
    old.write_text(OLD.to_csv(index=False) + "\n\n")
    new.write_text(NEW.to_csv(index=False).replace("0.4", "O.4"))
    with pytest.raises(ValueError, match=r"row 3 of new\.csv, column 'prob': 'O\.4'"):
        e_value([old, new])
    new.write_text("")
    with pytest.raises(ValueError, match=r"new\.csv: the file is empty"):
        e_value([old, new])
    NEW.to_csv(new, index=False)
    result = bc.compare_table([old, new], benchmark="old", challenger="new", **OPTIONS)
    assert "old.csv: Skipped 2 empty rows." in result.notes


def test_each_table_needs_a_name_of_its_own():
    with pytest.raises(ValueError, match="would both be the model 'run'"):
        e_value(["old/run.csv", "new/run.csv"])
    with pytest.raises(TypeError, match="pass a dict"):
        e_value([OLD, NEW])


BARE = CLEAN.partition("\n")[2]
WITHOUT_HEADER = {
    "commas": BARE,
    "a byte-order mark": "\ufeff" + BARE,
    "semicolons": BARE.replace(",", ";").replace(".", ","),
    "spaces": BARE.replace(",", "  "),
    "an empty line": "\n" + BARE,
    "xlsx": book(data=ROWS[1:]),
    "json": json.dumps(CELLS[1:]),
}
BY_POSITION = "--time 1 --outcome 2 --benchmark 3 --challenger 4 --lag 2"


@pytest.mark.parametrize("content", WITHOUT_HEADER.values(), ids=WITHOUT_HEADER)
def test_columns_without_a_header_are_numbered_from_1(content, command):
    assert_clean_result(command(content, f"--no-header {BY_POSITION}"))


@pytest.mark.parametrize("content", WITHOUT_HEADER.values(), ids=WITHOUT_HEADER)
@pytest.mark.parametrize("options", ["", "--outcome 5"])
def test_a_file_that_seems_to_have_no_header_is_told_the_option(content, options, command):
    with pytest.raises(SystemExit, match="pass --no-header"):
        command(content, options)


def test_a_row_of_data_is_not_taken_for_the_header_because_it_holds_the_positions(command):
    with pytest.raises(SystemExit, match="seems to have no header"):
        command("7,8,9\n2,1,3\n5,4,4\n", "--kind point --outcome 1 --benchmark 2 --challenger 3")


def test_a_header_of_numbers_is_read(command):
    counted = command("1,2,3,4\n" + BARE, BY_POSITION)
    assert_clean_result(counted)
    assert "--no-header" not in str(counted)
    years = "--time 0 --outcome 2021 --benchmark 2019 --challenger 2020 --lag 2"
    assert "--no-header" in command("0,2021,2019,2020\n" + BARE, years, text=True)


def test_a_table_with_names_takes_no_such_option(command):
    with pytest.raises(SystemExit, match="has names for its columns"):
        command(parquet(), "--no-header")


@pytest.mark.parametrize("table", [FRAME.to_dict(), {"y": 1, "p": 0.5}, {"a": "a.csv", "b": [1]}])
def test_a_dict_of_neither_columns_nor_tables_is_refused(table):
    with pytest.raises(TypeError, match="a list or an array for each column"):
        e_value(table)


def test_frames_are_matched_by_an_index_of_dates_that_has_no_name():
    old, new = (frame.set_index("t").rename_axis(None) for frame in (OLD, NEW))
    assert e_value({"old": old, "new": new}, time=None) == pytest.approx(EXPECTED)
