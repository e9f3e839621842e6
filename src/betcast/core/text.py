"""Format numbers and users' text for printing."""

import math
import os
import re
import sys
import unicodedata
from collections.abc import Collection, Iterable, Sequence


def printable(text: object) -> str:
    """Escape line breaks and control characters, so that a terminal does not act on them."""
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in {"Cc", "Cf", "Cs", "Zl", "Zp"} else char
        for char in str(text)
    )


def for_console(text: str) -> str:
    """Escape the characters that standard output cannot encode."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def quoted(value: object, limit: int = 60) -> str:
    """A short repr of a user's value, for an error message."""
    text = printable(re.sub(r"np\.(?:str_|float\d+|int\d+)\(([^()]*)\)", r"\1", repr(value)))
    return text if len(text) <= limit else text[: limit - 3] + "..."


def from_log(log_value: float) -> str:
    """Format exp(log_value) to four digits, even beyond the range of a float."""
    if abs(log_value) < 700 or math.isinf(log_value):
        return f"{math.exp(log_value):.4g}"
    exponent, fraction = divmod(log_value / math.log(10), 1)
    mantissa, _, carry = f"{10**fraction:.3e}".partition("e")
    return f"{mantissa}e{int(exponent) + int(carry):+d}"


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in '1 row' or '1,200 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(lines: Iterable[tuple[str, str]]) -> str:
    """Join labelled lines, so that their texts begin in the same column."""
    return for_console("\n".join(f"{label + ':':<12} {text}" for label, text in lines))


def in_columns(table: Sequence[Sequence[str]], numeric: Collection[int]) -> str:
    """Lay out rows of cells as a table, with the `numeric` columns aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    line = "  ".join(f"{{:{'>' if at in numeric else '<'}{n}}}" for at, n in enumerate(widths))
    return for_console("\n".join(line.format(*row).rstrip() for row in table))


def common_start(names: Sequence[str]) -> str:
    """The longest prefix that all the names share."""
    return os.path.commonprefix(names)  # noqa: RUF071 (these are not paths)
