"""Numbers and users' text, made fit to print."""

import math
import re
import sys
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from itertools import takewhile


def printable(text: object) -> str:
    """`text` on one line, with control characters spelled out so that a terminal obeys none."""
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in {"Cc", "Cf", "Cs", "Zl", "Zp"} else char
        for char in str(text)
    )


def for_console(text: str) -> str:
    """`text` with any character spelled out that standard output cannot encode."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def quoted(value: object, limit: int = 60) -> str:
    """A short repr of a user's value, for an error message."""
    text = printable(re.sub(r"np\.(?:str_|float\d+|int\d+)\(([^()]*)\)", r"\1", repr(value)))
    return text if len(text) <= limit else text[: limit - 3] + "..."


def from_log(log_value: float) -> str:
    """exp(log_value) to four digits, also beyond the range of a float."""
    if abs(log_value) < 700 or math.isinf(log_value):
        return f"{math.exp(log_value):.4g}"
    exponent, fraction = divmod(log_value / math.log(10), 1)
    mantissa, _, carry = f"{10**fraction:.3e}".partition("e")
    return f"{mantissa}e{int(exponent) + int(carry):+d}"


def counted(count: int, noun: str) -> str:
    """'1 row', '1,200 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(lines: Iterable[tuple[str, str]]) -> str:
    """Labelled lines, with their texts in a column."""
    return for_console("\n".join(f"{label + ':':<12} {text}" for label, text in lines))


def in_columns(table: Sequence[Sequence[str]], numeric: Collection[int]) -> str:
    """Rows of cells in columns, of which the `numeric` ones are set to the right."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = (
        "  ".join(
            x.rjust(widths[at]) if at in numeric else x.ljust(widths[at])
            for at, x in enumerate(row)
        )
        for row in table
    )
    return for_console("\n".join(line.rstrip() for line in lines))


def common_start(names: Sequence[str]) -> str:
    """What all the names begin with."""
    alike = takewhile(lambda chars: len(set(chars)) == 1, zip(*names, strict=False))
    return "".join(chars[0] for chars in alike)
