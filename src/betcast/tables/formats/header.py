"""Finding the header, and the wanted columns in it."""

import difflib
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from betcast.core.text import quoted

#: The header is looked for in this many rows.
SEARCHED_ROWS = 200


def key(name: str) -> str:
    """A name without its case and stray spaces, and with underscores for the others."""
    return "_".join(unicodedata.normalize("NFKC", name).replace("\ufeff", "").casefold().split())


class Likeness(NamedTuple):
    """How much a row looks like the header."""

    found: int  #: the wanted names that it holds
    near: int = 0  #: those that it nearly holds
    words: int = 0  #: its cells of text


def likeliest(rows: Sequence[Sequence[str]], wanted: Sequence[str]) -> tuple[Likeness, int]:
    """The likeness and index of the first row that looks most like the header."""
    names = [key(name) for name in wanted]
    keys = [[key(cell) for cell in row[:5000]] for row in rows]
    found = [sum(name in own for name in names) for own in keys]
    most = max(found, default=-1)
    if most in {-1, len(names)}:
        return Likeness(most), found.index(most) if rows else 0

    def likeness(index: int) -> Likeness:
        words = [word for word in keys[index] if word[:1].isalpha()]
        near = sum(bool(difflib.get_close_matches(name, words, 1, 0.75)) for name in names)
        return Likeness(most, near, len(words))

    best = max((index for index, count in enumerate(found) if count == most), key=likeness)
    return likeness(best), best


def locate(header: Sequence[str], wanted: Sequence[str], hint: str = "") -> list[int]:
    """The place of each wanted column. Case and stray spaces matter only to break a tie."""
    if not any(cell.strip() for cell in header):
        raise ValueError("the file is empty; it needs a header that names its columns")
    keys, places = [key(cell) for cell in header], []
    for name in wanted:
        alike = [place for place, own in enumerate(keys) if own == key(name)]
        found = [place for place in alike if header[place].strip() == name] or alike
        if not name:  # pandas leaves the first column without a name, and Excel the last few
            found = found[:1]
        if len(found) > 1:
            numbers = " and ".join(str(place + 1) for place in found[:5])
            raise ValueError(f"columns {numbers} are both called {quoted(name)}; rename one")
        if not found:
            near = difflib.get_close_matches(key(name), keys, 4, 0.5)
            shown = [header[keys.index(own)] for own in near] or [c for c in header if c.strip()]
            listed = ", ".join(quoted(cell.strip(), 40) for cell in shown[:12])
            lead = "the nearest are" if near else "the columns are"
            more = ", ..." if len(shown) > 12 else ""
            if "," in name or ".." in name:
                hint += "; a list of columns needs --labels, --levels or --kind ensemble"
            raise ValueError(f"there is no column {quoted(name)}; {lead} {listed}{more}{hint}")
        places += found
    return places
