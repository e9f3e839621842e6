"""Parse lists of columns and labels, as they are typed on a command line."""

import csv
import re

from betcast.core.text import quoted

_MOST_COLUMNS = 100_000


def parse_list(text: str) -> list[str]:
    """Split distinct items at commas. An item that holds a comma must be in double quotes."""
    fields = next(csv.reader(text.splitlines()[:1], skipinitialspace=True), [])
    items = list(map(str.strip, fields))
    if not items or not all(items) or len(set(items)) < len(items):
        raise ValueError(f"{quoted(text)} must list distinct names, with commas between them")
    return items


def parse_column_list(text: str) -> list[str]:
    """Split a list of columns, in which a range such as p1..p50 or m01..m50 is written out."""
    names = [name for item in parse_list(text) for name in _expand_range(item)]
    if len(set(names)) < len(names):
        raise ValueError(f"{quoted(text)} names a column twice; name each once")
    return names


def _expand_range(item: str) -> list[str]:
    parts = re.fullmatch(r"(.*?)(\d{1,9})(\D*)\.\.(?:\1)?(\d{1,9})\3", item)
    if not parts:
        return [item]
    before, first, after, last = parts.groups()
    if not 0 <= int(last) - int(first) < _MOST_COLUMNS:
        raise ValueError(
            f"{quoted(item)} must count upwards, through {_MOST_COLUMNS:,} columns at most"
        )
    return [f"{before}{k:0{len(first)}}{after}" for k in range(int(first), int(last) + 1)]
