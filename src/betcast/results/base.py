"""What every result offers."""

import datetime as dt
import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import attrs
import numpy as np

from betcast.core import checks
from betcast.core.extras import require
from betcast.core.files import replace_whole
from betcast.core.text import aligned, for_console, in_columns
from betcast.core.types import Array, Column
from betcast.diagnostics.base import is_warning, labelled_notes
from betcast.results import frames

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Line: TypeAlias = tuple[str, str]
Document: TypeAlias = dict[str, Column]


class Grid(NamedTuple):
    """A table of text, whose first row is its heading."""

    rows: list[list[str]]
    numeric: range


class Section(NamedTuple):
    """A part of a printed result: labelled lines, then any table, then more lines."""

    heading: str
    lines: Sequence[Line]
    grid: Grid | None = None
    footnotes: Sequence[Line] = ()

    def __str__(self) -> str:
        opening = "\n".join(filter(None, [for_console(self.heading), aligned(self.lines)]))
        table = "" if self.grid is None else in_columns(*self.grid)
        return "\n\n".join(filter(None, [opening, table, aligned(self.footnotes)]))


#: The headings of the sections that reports add their pictures to.
ON_AVERAGE, SITUATIONS = "Is it better on average?", "Is it better in some situations?"
EVIDENCE, THE_DATA = "How strong is the evidence?", "The data"


class Result:
    """The methods that all results share. Print one for its verdict in words."""

    __slots__ = ()

    #: How it was made, as far as that is known.
    call: str = ""

    def to_dict(self) -> Document:
        """Its figures, without paths, as strict JSON: an infinite or undefined number is None."""
        document: Document = plain(self.document())
        return document

    def to_frame(self, library: Literal["pandas", "polars"] = "pandas") -> Column:
        """A data frame with a row for each step, group or model; of many series, for each series.

        Args:
            library: "pandas" comes with the extra `frames`, and "polars" with `cli`.
        """
        checks.one_of("library", library, ["pandas", "polars"])
        return frames.frame(self.frame_columns(), library)

    def plot(self) -> "Figure":
        """A new matplotlib figure of it. `betcast.plot` draws on axes of your own."""
        from betcast.report import figures

        return figures.drawn(self.shown(), require("matplotlib.pyplot", "plot").figure)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Its report, as one page that needs no network. It needs the extra `plot`.

        Args:
            path: A file to write it to as well.
        """
        from betcast.report import pages

        page = pages.page(self.shown())
        if path is not None:
            replace_whole(path, page)
        return page

    def _repr_html_(self) -> str:
        from betcast.report import markup

        shown = self.shown()
        if isinstance(shown, Answered):
            return markup.card(shown.answer, shown.printed_sections())
        return markup.card("", [Section("", [*self.headline(), *self.lines()], self.grid())])

    def shown(self) -> "Result":
        """The result that its plot and its report are of."""
        return self

    def document(self) -> Document:
        """What `to_dict` is made from."""
        raise NotImplementedError

    def frame_columns(self) -> Mapping[str, Column]:
        """What `to_frame` is made from. By default, the figures of each series."""
        return frames.by_series(self.document())

    def headline(self) -> list[Line]:
        """What to act on, if anything."""
        return []

    def lines(self) -> list[Line]:
        """The rest of the verdict."""
        raise NotImplementedError

    def grid(self) -> Grid | None:
        return None

    def __str__(self) -> str:
        return aligned([*self.headline(), *self.lines()])


class Answered(Result):
    """A result that opens with its answer in plain words."""

    __slots__ = ()

    notes: tuple[str, ...]

    @property
    def answer(self) -> str:
        """What was found, how sure that is, and what to do."""
        raise NotImplementedError

    def sections(self) -> list[Section]:
        """The figures behind the answer."""
        raise NotImplementedError

    def data_lines(self) -> list[Line]:
        """How the data were read, and the notes and warnings on them."""
        return labelled_notes(self.notes)

    def printed_sections(self) -> list[Section]:
        """All that follows the answer: any warnings, the findings, the data, and last any test."""
        about = self.data_lines()
        warnings = [line for line in about if line[0] == "Warning"]
        others = [line for line in about if line[0] != "Warning"]
        figures = self.sections()
        tests = [section for section in figures if section.heading in {SITUATIONS, EVIDENCE}]
        findings = [section for section in figures if section not in tests]
        sections = [Section("", warnings), *findings, Section(THE_DATA, others), *tests]
        return [section for section in sections if section.lines or section.grid]

    def headline(self) -> list[Line]:
        return [("Answer", self.answer)]

    def lines(self) -> list[Line]:
        return [line for x in self.printed_sections() for line in (*x.lines, *x.footnotes)]

    def __str__(self) -> str:
        return "\n\n".join([for_console(self.answer), *map(str, self.printed_sections())])


def remarks(notes: tuple[str, ...]) -> Document:
    """The keys for notes. The warnings are among them."""
    return {"notes": notes, "warnings": [note for note in notes if is_warning(note)]}


def caution(notes: tuple[str, ...]) -> str:
    """What to add to an answer that has these notes."""
    has_warning = any(is_warning(note) for note in notes)
    return " A warning puts this in doubt, so read that first." if has_warning else ""


def plain(value: Column) -> Column:
    """In the types of strict JSON."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if attrs.has(type(value)):
        return plain(attrs.asdict(value, recurse=False))
    if isinstance(value, dt.date | np.datetime64):
        return str(value)
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int | None) else str(value)


def in_words(words: Callable[..., Array], *figures: Column) -> Column:
    """A word for each series, in the form of the figures."""
    if hasattr(figures[0], "dims"):
        dtype = words(*[np.zeros(1)] * len(figures)).dtype
        xarray = require("xarray", "xarray")
        return xarray.apply_ufunc(words, *figures, dask="parallelized", output_dtypes=[dtype])
    found = words(*figures)
    return found if np.ndim(figures[0]) else str(found)


def of_many(name: str, figure: Column) -> str:
    """The repr of a result for many series."""
    return f"<{name} of {np.size(figure):,} series>"
