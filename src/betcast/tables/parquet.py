"""Parquet files."""

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
import polars as pl

from betcast.core.text import quoted
from betcast.tables import header
from betcast.tables.cells import Cells, Sheet, check_rows


def _text(column: pl.Series) -> pl.Series:
    """Typed values as text that reads back exactly, so that one set of rules serves all files."""
    if isinstance(column.dtype, pl.Datetime):
        zone = "%:z" if column.dtype.time_zone else ""
        return column.dt.to_string(f"%Y-%m-%dT%H:%M:%S%.f{zone}")
    if column.dtype.is_float() or column.dtype.is_decimal():
        # An exponent says that the point in 1.234 does not mark thousands.
        return column.cast(pl.Float64).cast(pl.String).str.replace(r"\.\d{3}$", "${0}e0")
    if column.dtype.is_nested():
        raise ValueError(f"the column {quoted(column.name)} holds lists or records; flatten it")
    return column.cast(pl.String).str.strip_chars()


def read(file: BinaryIO, wanted: Sequence[str]) -> Sheet:
    """The wanted columns of a Parquet file."""
    try:
        scan = pl.scan_parquet(file)
        names = scan.collect_schema().names()
        places = header.locate(names, wanted)
        check_rows(scan.select(pl.len()).collect().item())
        frame = scan.select(pl.nth(sorted(set(places)))).collect()
        rows = np.arange(1, len(frame) + 1)
        cells = [Cells(names[place], _text(frame[names[place]]), rows) for place in places]
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise ValueError("the Parquet file is damaged or truncated; write it again") from error
    return Sheet(dict(zip(wanted, cells, strict=True)))
