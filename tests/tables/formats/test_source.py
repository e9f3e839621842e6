"""Compressed files, and the limits on the size of a file of any format."""

import gzip
import io
import zipfile

import pytest
from table_files import CELLS, CLEAN, FRAME, ROWS, assert_clean_result, book, parquet, zipped

from betcast.tables.formats import base, json

SAME = {
    "gzip": (gzip.compress(CLEAN.encode()), ""),
    "gzip of Parquet": (gzip.compress(FRAME.to_parquet()), ""),
    "zip": (zipped(**{"a/data.csv": CLEAN, "__MACOSX/._data.csv": "x", "README.md": "x"}), ""),
    "zip of xlsx": (zipped(**{"data.xlsx": book(a=CELLS)}), ""),
}


@pytest.mark.parametrize(("content", "options"), SAME.values(), ids=SAME)
def test_the_clean_files_result(content, options, command):
    assert_clean_result(command(content, f"--time t --lag 2 {options}"))


REFUSED = {
    "half a gzip file": (gzip.compress(CLEAN.encode())[:40], "", "damaged"),
    "twice": (gzip.compress(gzip.compress(b"y")), "", "unpack it first"),
}


@pytest.mark.parametrize(("content", "options", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_cause(content, options, message, command):
    with pytest.raises(SystemExit, match=message):
        command(content, f"--time t {options}")


def test_a_zip_file_of_two_tables(command):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("data.csv", CLEAN)
        archive.writestr("more.csv", CLEAN)
    with pytest.raises(SystemExit, match="must hold one table"):
        command(file.getvalue())


LIMITS = {
    "bytes": (base, "MAX_BYTES", CLEAN, "over 4 bytes"),
    "rows": (base, "MAX_ROWS", CLEAN, "more than 4 rows"),
    "rows of Parquet": (base, "MAX_ROWS", parquet(), "more than 4 rows"),
    "rows of gzip": (base, "MAX_ROWS", SAME["gzip"][0], "more than 4 rows"),
    "rows of JSON Lines": (
        base,
        "MAX_ROWS",
        FRAME.to_json(orient="records", lines=True, date_format="iso"),
        "more than 4 rows",
    ),
    "unpacked xlsx": (base, "MAX_UNPACKED_BYTES", book(a=ROWS), "unpacks to over"),
    "unpacked gzip": (base, "MAX_UNPACKED_BYTES", SAME["gzip"][0], "unpacks to over"),
    "unpacked zip": (base, "MAX_UNPACKED_BYTES", SAME["zip"][0], "unpacks to over"),
    "a JSON document": (
        json,
        "_MAX_DOCUMENT_BYTES",
        FRAME.to_json(orient="records", date_format="iso"),
        "one record on each line",
    ),
}


@pytest.mark.parametrize(("module", "limit", "content", "message"), LIMITS.values(), ids=LIMITS)
def test_limits_hold_for_every_format(module, limit, content, message, command, monkeypatch):
    monkeypatch.setattr(module, limit, 4)
    with pytest.raises(SystemExit, match=message):
        command(content)
