"""Lists of columns and labels, as they are typed on a command line."""

import csv
import re

from betcast.core.text import quoted

_MOST_COLUMNS = 100_000


def listed(text: str) -> list[str]:
    """Distinct items with commas between them. One that holds a comma goes in double quotes."""
    items = [
        item.strip() for item in next(csv.reader(text.splitlines()[:1], skipinitialspace=True), [])
    ]
    if not items or not all(items) or len(set(items)) < len(items):
        raise ValueError(f"{quoted(text)} must list distinct names, with commas between them")
    return items


def columns_in(text: str) -> list[str]:
    """A list of columns, in which p1..p50 and m01..m50 stand for all those numbers."""
    names = [name for item in listed(text) for name in _numbered(item)]
    if len(set(names)) < len(names):
        raise ValueError(f"{quoted(text)} names a column twice; name each once")
    return names


def _numbered(item: str) -> list[str]:
    found = re.fullmatch(r"(.*?)(\d{1,9})(\D*)\.\.(?:\1)?(\d{1,9})\3", item)
    if not found:
        return [item]
    before, first, after, last = found.groups()
    if not 0 <= int(last) - int(first) < _MOST_COLUMNS:
        raise ValueError(
            f"{quoted(item)} must count upwards, through {_MOST_COLUMNS:,} columns at most"
        )
    return [f"{before}{k:0{len(first)}}{after}" for k in range(int(first), int(last) + 1)]
