"""Parse numbers, and lists of columns and labels, as they are typed on a command line."""

import csv
import math
import re

from betcast.core.messages import Argument, InputError, Message, Wording
from betcast.core.text import quoted

EITHER_MARK = Wording("decimal='point' or 'comma'", "--decimal point or --decimal comma")
_MOST_COLUMNS = 100_000


def thousands_pattern(mark: str) -> str:
    """A pattern for the start of a number that has `mark` between its thousands."""
    return rf"^[+−-]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+"


def _reading(text: str, decimal_mark: str) -> float | None:
    """What a text means if the decimal mark is known."""
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", text.strip())
    mark = "," if decimal_mark == "." else "."
    if re.fullmatch(rf"{thousands_pattern(mark)}({re.escape(decimal_mark)}\d*)?", text):
        text = text.replace(mark, "")
    text = text.replace(",", ".").replace("−", "-")
    try:
        return float(text) if text.isascii() and "_" not in text else None
    except ValueError:
        return None


def is_number(text: str) -> bool:
    """Whether a text is a number, with either decimal mark."""
    return any(_reading(text, mark) is not None for mark in ".,")


def parse_number(
    name: str | None, text: str, decimal: str | None = None, has_commas: bool = False
) -> float | None:
    """Read the value of the option `name` as a cell would be read. It is None if it is no number.

    Args:
        name: The option that errors cite, if it is known.
        decimal: The option that settles what 1,000 and 1.000 mean. Without it, 1,000 is refused.
        has_commas: Whether the table has decimal commas, so that 1.000 is in doubt too.
    """
    point, comma = _reading(text, "."), _reading(text, ",")
    if point is None or comma is None or point == comma or math.isnan(point):
        return comma if point is None else point
    # Python writes a float as 1.234 whatever the table's mark is, so `decimal` cannot settle that.
    may_be_float = decimal == "comma" and text == repr(point)
    if decimal and not may_be_float:
        return comma if decimal == "comma" else point
    if "," not in text and not has_commas and not may_be_float:
        return point
    small, large = sorted((point, comma), key=abs)
    raise InputError(
        "{option} {text!r} may have a decimal or a thousands mark; write {large:.0f} or "
        "{small:.4f}{either}",
        option="the number" if name is None else Argument(name),
        text=text,
        large=large,
        small=small,
        either="" if decimal else Message(", or pass {x} for the table too", x=EITHER_MARK),
    )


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
