"""Parquet files."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import polars as pl

from betcast.tables.formats import limits, periods, typed
from betcast.tables.formats.grid import Body, Grid

#: polars takes a zone such as +05:30, which Arrow allows, only if this is set.
_ANY_ZONE = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"


@contextmanager
def _reading() -> Iterator[None]:
    is_ours = _ANY_ZONE not in os.environ
    os.environ.setdefault(_ANY_ZONE, "1")
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        reason = str(error).partition("\n")[0][:120]
        raise ValueError(
            f"the Parquet file is damaged, or uses what polars cannot read ({reason}); "
            "write it again"
        ) from error
    finally:
        if is_ours:
            del os.environ[_ANY_ZONE]


def _frequencies(path: Path) -> dict[str, str]:
    """The frequency of each column that pandas wrote from periods."""
    with suppress(KeyError, TypeError, json.JSONDecodeError), open(path, "rb") as file:
        columns = json.loads(pl.read_parquet_metadata(file)["pandas"])["columns"]
        types = {x["field_name"]: re.fullmatch(r"period\[(.+)]", x["numpy_type"]) for x in columns}
        return {name: found[1] for name, found in types.items() if found}
    return {}


def grid(path: Path) -> Grid:
    with _reading():
        scan = pl.scan_parquet(path.resolve(), glob=False, hive_partitioning=False)
        names, frequencies = scan.collect_schema().names(), _frequencies(path)
        count = scan.select(pl.len()).collect().item()
    limits.check_rows(count)

    def text(column: pl.Series) -> pl.Series:
        if column.name in frequencies:
            return periods.as_text(column.to_physical(), frequencies[column.name])
        return typed.as_text(column)

    def read(places: list[int]) -> Body:
        with _reading():
            frame = scan.select(pl.nth(places)).collect()
            return Body(list(map(text, frame.get_columns())), np.arange(1, count + 1))

    # pandas stores an index without a name under this one.
    return Grid([name.replace("__index_level_0__", "") for name in names], read)
