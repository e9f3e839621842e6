"""Small files that stand for huge, nearly empty tables take time in proportion to their size."""

import io
import json
import time

import pytest
import xlwt
from table_files import book

from betcast.tables.formats.source import FileOptions, open_table

N = 5000
RECORDS = [{"y": k % 2, "p": 0.5, f"note {k}": 1} for k in range(N)]
NAMES = ",".join(f"c{k}" for k in range(20_000))


def stray_cells(header):
    return book(data=[header, *({1: k % 2, 2: 0.5, 16_384: "x"} for k in range(N))])


SPARSE = {
    "stray cells": lambda: stray_cells(["y", "p"]),
    "stray cells with a heading": lambda: stray_cells({1: "y", 2: "p", 16_384: "note"}),
    "records": lambda: json.dumps(RECORDS),
    "lines": lambda: "\n".join(map(json.dumps, RECORDS)),
    "columns": lambda: json.dumps(
        {x: dict.fromkeys(range(N), 1) for x in "yp"} | {f"note {k}": {k: 1} for k in range(N)}
    ),
    "short rows": lambda: f"y,p,{NAMES}\n" + "1,0.5\n" * N,
}


def opened(content, path):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return open_table(path, FileOptions(["y", "p"], short_rows=True))


@pytest.mark.parametrize("make", SPARSE.values(), ids=SPARSE)
def test_the_named_columns_are_read(make, tmp_path):
    content, start = make(), time.process_time()
    with opened(content, tmp_path / "sparse") as table:
        assert table.sample()["y"].numbers.max() == 1
        assert len(table.read_columns(["y", "p"])) == N
    assert time.process_time() - start < 5


@pytest.mark.parametrize("name", ["records", "short rows"])
def test_reading_all_the_columns_is_refused(name, tmp_path):
    with (
        opened(SPARSE[name](), tmp_path / "sparse") as table,
        pytest.raises(ValueError, match="fewer than 1 in 100"),
    ):
        table.read_columns(table.names)


def test_an_xls_file_with_a_cell_in_its_far_corner_is_refused(command):
    file, workbook = io.BytesIO(), xlwt.Workbook()
    sheet = workbook.add_sheet("data")
    sheet.write(0, 0, "y")
    sheet.write(65_535, 255, "x")
    workbook.save(file)
    with pytest.raises(SystemExit, match="remove the stray cells"):
        command(file.getvalue())


def test_a_sample_of_a_very_wide_table_has_the_columns_at_its_sides(tmp_path):
    with opened(SPARSE["short rows"](), tmp_path / "wide") as table:
        assert list(table.sample().columns) == table.names[:500] + table.names[-500:]
