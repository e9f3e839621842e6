"""One small table in many formats, and the result that each of them must give."""

import datetime as dt
import io
import zipfile

import openpyxl
import pandas as pd
import polars as pl
import pytest

import betcast as bc

DAYS = [1, 2, 3, 6, 13, 14]
Y, P, Q = [1, 0, 1, 1, 0, 1], [0.25, 0.5, 0.125, 0.35, 0.75, 0.2], [0.6, 0.3, 0.7, 0.5, 0.4, 0.9]
DATES = [dt.date(2024, 3, day) for day in DAYS]
EXPECTED = bc.compare(outcomes=Y, benchmark=P, challenger=Q, steps=DAYS, lag=2).evidence.e_value


def table(delimiter=",", **changes):
    columns = {"t": DATES, "y": Y, "p": P, "q": Q} | changes
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def labels(yes, no):
    return [yes if y else no for y in Y]


def book(**sheets):
    file, result = io.BytesIO(), openpyxl.Workbook()
    result.remove(result.active)
    for title, rows in sheets.items():
        sheet = result.create_sheet(title)
        for row in rows:
            sheet.append(row)
    result.save(file)
    return file.getvalue()


def parquet(**changes):
    file = io.BytesIO()
    pl.DataFrame({"t": DATES, "y": Y, "p": P, "q": Q} | changes).write_parquet(file)
    return file.getvalue()


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def assert_clean_result(document):
    """Check the command's JSON for the table, read with `--time t --lag 2`."""
    assert (document["n"], document["step"]) == (6, "1 day")
    assert document["e_value"] == pytest.approx(EXPECTED, rel=1e-12)


CLEAN = table()
ROWS = [["t", "y", "p", "q"], *zip(DATES, map(bool, Y), P, Q, strict=True)]
CELLS = [line.split(",") for line in CLEAN.splitlines()]
FRAME = pd.DataFrame({"t": pd.to_datetime(DATES), "y": Y, "p": P, "q": Q})
