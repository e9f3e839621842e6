"""Find the header among the first rows of a file, and the wanted columns in the header."""

import difflib
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from betcast.core.messages import Message, Wording
from betcast.core.text import quoted

#: The header is looked for in this many rows.
SEARCHED_ROWS = 200
_LIST_HINT = Message(
    "; a list of columns needs {option.labels}, {option.levels} or {ensemble}",
    ensemble=Wording("kind='ensemble'", "--kind ensemble"),
)


def normalise_name(name: str) -> str:
    """Normalise a name for comparison: lower case, no outer spaces, and "_" for inner ones."""
    return "_".join(unicodedata.normalize("NFKC", name).replace("\ufeff", "").casefold().split())


class HeaderMatch(NamedTuple):
    """How much a row looks like the header. The greater of two tuples is the better match.

    Attributes:
        exact: How many of the expected names the row holds.
        close: How many of them it holds, allowing for small differences in spelling.
        words: How many of its cells begin with a letter.
    """

    exact: int
    close: int = 0
    words: int = 0


def find_header(rows: Sequence[Sequence[str]], expected: Sequence[str]) -> tuple[HeaderMatch, int]:
    """Find the first row that looks most like the header, and return its match and its index."""
    names = list(map(normalise_name, expected))
    keys = [list(map(normalise_name, row[:5000])) for row in rows]
    counts = [sum(name in row for name in names) for row in keys]
    most = max(counts, default=-1)
    if most in {-1, len(names)}:
        return HeaderMatch(most), counts.index(most) if rows else 0

    def match(index: int) -> HeaderMatch:
        words = [word for word in keys[index] if word[:1].isalpha()]
        close = sum(bool(difflib.get_close_matches(name, words, 1, 0.75)) for name in names)
        return HeaderMatch(most, close, len(words))

    best = max((index for index, count in enumerate(counts) if count == most), key=match)
    return match(best), best


def locate(header: Sequence[str], wanted: Sequence[str], hint: str) -> dict[str, int]:
    """Find the position of each wanted column. Case and spacing matter only to break a tie."""
    if not any(map(str.strip, header)):
        raise ValueError("the file is empty; it needs a header that names its columns")
    keys, positions = list(map(normalise_name, header)), {}
    for name in wanted:
        alike = [at for at, other in enumerate(keys) if other == normalise_name(name)]
        alike = [at for at in alike if header[at].strip() == name] or alike
        # pandas leaves the first column without a name, and Excel the last few.
        if len(alike) > 1 and name:
            numbers = " and ".join(str(at + 1) for at in alike[:5])
            raise ValueError(f"columns {numbers} are both called {quoted(name)}; rename one")
        if not alike:
            close = difflib.get_close_matches(normalise_name(name), keys, 4, 0.5)
            shown = [header[keys.index(x)] for x in close] or list(filter(str.strip, header))
            names = ", ".join(quoted(cell.strip(), 40) for cell in shown[:12])
            names += ", ..." if len(shown) > 12 else ""
            error = (
                f"there is no column {quoted(name)}; the {'nearest' if close else 'columns'} are "
            )
            list_hint = _LIST_HINT if "," in name or ".." in name else ""
            raise ValueError(Message.joined("", [error, names, hint, list_hint]))
        positions[name] = alike[0]
    return positions
