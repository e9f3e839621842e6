"""Parquet files, with the types that pandas and polars write."""

import polars as pl
import pytest
from table_files import DATES, FRAME, Y, assert_clean_result, labels, parquet

SAME = {
    "parquet": (parquet(y=list(map(bool, Y))), ""),
    "parquet with a zone": (
        parquet(t=pl.Series(DATES).cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo")),
        "",
    ),
    "parquet amounts": (parquet(y=labels(1.234, 0.5)), "--above 1 --decimal comma"),
    "an offset zone": (FRAME.assign(t=FRAME.t.dt.tz_localize("+05:30")).to_parquet(), ""),
    "periods": (FRAME.assign(t=FRAME.t.dt.to_period("D")).to_parquet(), ""),
    "durations": (FRAME.assign(z=FRAME.t - FRAME.t[0]).to_parquet(), ""),
}


@pytest.mark.parametrize(("content", "options"), SAME.values(), ids=SAME)
def test_the_clean_files_result(content, options, command):
    assert_clean_result(command(content, f"--time t --lag 2 {options}"))


REFUSED = {
    "half a parquet file": (parquet()[:300], "", "damaged"),
    "lists": (parquet(p=[[0.1]] * 6), "", "lists"),
}


@pytest.mark.parametrize(("content", "options", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_cause(content, options, message, command):
    with pytest.raises(SystemExit, match=message):
        command(content, f"--time t {options}")
