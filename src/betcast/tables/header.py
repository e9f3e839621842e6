"""Finding the header, and the wanted columns in it."""

import difflib
import unicodedata
from collections.abc import Sequence

from betcast.core.text import quoted

#: The header is looked for in this many rows.
SEARCHED_ROWS = 200


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).replace("\ufeff", "").casefold().split())


def likeness(row: Sequence[str], wanted: Sequence[str]) -> tuple[int, int, int]:
    """How much a row looks like the header: its wanted names, near ones, and cells of text."""
    keys = [_key(cell) for cell in row[:5000]]
    found = sum(_key(name) in keys for name in wanted)
    if found == len(wanted):
        return found, 0, 0
    words = [key for key in keys if key[:1].isalpha()]
    near = sum(bool(difflib.get_close_matches(_key(name), words, 1, 0.75)) for name in wanted)
    return found, near, len(words)


def likeliest(rows: Sequence[Sequence[str]], wanted: Sequence[str]) -> tuple[tuple[int, ...], int]:
    """The likeness and index of the first row that looks most like the header."""
    best: tuple[tuple[int, ...], int] = ((-1,), 0)
    for index, row in enumerate(rows):
        if (score := likeness(row, wanted)) > best[0]:
            best = score, index
        if score[0] == len(wanted):
            break
    return best


def locate(header: Sequence[str], wanted: Sequence[str], hint: str = "") -> list[int]:
    """The place of each wanted column. Case and stray spaces matter only to break a tie."""
    if not any(cell.strip() for cell in header):
        raise ValueError("the file is empty; it needs a header that names its columns")
    keys, places = [_key(cell) for cell in header], []
    for name in wanted:
        alike = [place for place, key in enumerate(keys) if key == _key(name)]
        found = [place for place in alike if header[place].strip() == name] or alike
        if len(found) > 1:
            numbers = " and ".join(str(place + 1) for place in found[:5])
            raise ValueError(f"columns {numbers} are both called {quoted(name)}; rename one")
        if not found:
            near = difflib.get_close_matches(_key(name), keys, 4, 0.5)
            shown = [header[keys.index(key)] for key in near] or [c for c in header if c.strip()]
            listed = ", ".join(quoted(cell.strip(), 40) for cell in shown[:12])
            lead = "the nearest are" if near else "the columns are"
            more = ", ..." if len(shown) > 12 else ""
            if "," in name or ".." in name:
                hint += "; a list of columns needs --labels, --levels or --kind ensemble"
            raise ValueError(f"there is no column {quoted(name)}; {lead} {listed}{more}{hint}")
        places += found
    return places
