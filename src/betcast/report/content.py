"""The parts from which a result builds its printed text, its figure and its report."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias
from xml.etree.ElementTree import Element

from betcast.core.messages import Interface, as_message
from betcast.core.text import aligned, for_console, in_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A label and its text. The text may be a `Message`, which is worded when it is rendered.
Line: TypeAlias = tuple[str, str]


def _aligned(lines: Iterable[Line], interface: Interface) -> str:
    return aligned((label, as_message(text).worded_for(interface)) for label, text in lines)


class Grid(NamedTuple):
    """A table of text. Its first row is the heading, and its `numeric` columns are set right."""

    rows: list[list[str]]
    numeric: range


class Panel(NamedTuple):
    """One picture: a function that draws on the keyword `ax`, a caption, and a height in inches."""

    draw: Callable[..., "Axes"]
    caption: str
    height: float = 3.2


class Section(NamedTuple):
    """A heading, labelled lines, a table, and more lines. Only a report shows the `extras`."""

    heading: str
    lines: Sequence[Line] = ()
    grid: Grid | None = None
    footnotes: Sequence[Line] = ()
    extras: Sequence[Panel | Element] = ()

    def as_text(self, interface: Interface) -> str:
        """The section as it is printed."""
        opening = [for_console(self.heading), _aligned(self.lines, interface)]
        table = "" if self.grid is None else in_columns(*self.grid)
        blocks = ["\n".join(filter(None, opening)), table, _aligned(self.footnotes, interface)]
        return "\n\n".join(filter(None, blocks))


class Page(NamedTuple):
    """What a report shows between the result's answer and the call that made it.

    Attributes:
        title: What the report is about.
        sections: The findings.
        tone: The CSS class that colours the answer, such as "challenger".
        rows: Which rows were used. A table replaces this with its own account.
        assumptions: What the result takes for granted.
    """

    title: str
    sections: Sequence[Section]
    tone: str = ""
    rows: Sequence[Line] = ()
    assumptions: Sequence[Line] = ()
