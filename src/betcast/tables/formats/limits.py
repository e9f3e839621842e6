"""The limits on what is read."""

MOST_BYTES = 8 * 2**30
MOST_UNPACKED = 2 * 2**30
MOST_ROWS = 50_000_000
LONGEST_LINE = 2**20
#: These two are for formats that are held in memory whole.
MOST_JSON_BYTES = 2**27
MOST_CELLS = 2**24


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(f"the file has over {MOST_BYTES:,} bytes; use the Python library")


def check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED:
        raise ValueError(
            f"the file unpacks to over {MOST_UNPACKED >> 30} GiB; use plain CSV or Parquet"
        )


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise ValueError(f"the file has more than {MOST_ROWS:,} rows; use the Python library")


def check_line(length: int) -> None:
    if length > LONGEST_LINE:
        raise ValueError(f"the file has a line of over {LONGEST_LINE:,} characters; is it a table?")
