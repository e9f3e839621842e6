"""HTML, built as a tree, so that text can never become markup."""

import base64
from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, tostring

from betcast.core.text import printable
from betcast.results.base import Grid, Line, Section

_CELL = "padding:0.15em 0.6em;vertical-align:top;text-align:"
_MOST_COLUMNS_ON_A_PHONE = 4


def element(tag: str, *children: Element | str | None, **attributes: str) -> Element:
    """An element with text and other elements in it. `kind` stands for its class."""
    names = {"kind": "class", "http_equiv": "http-equiv", "data_label": "data-label"}
    found = Element(tag, {names.get(key, key): printable(x) for key, x in attributes.items()})
    for child in children:
        if isinstance(child, Element):
            found.append(child)
        elif child is not None:
            text = "\n".join(map(printable, child.split("\n")))
            if len(found):
                found[-1].tail = (found[-1].tail or "") + text
            else:
                found.text = (found.text or "") + text
    return found


def written(root: Element) -> str:
    return tostring(root, encoding="unicode", method="html")


def facts(lines: Iterable[Line]) -> Element:
    """Labelled lines."""
    rows = (
        element(
            "div", element("dt", label), element("dd", text), kind="warning" * (label == "Warning")
        )
        for label, text in lines
    )
    return element("dl", *rows)


def table(grid: Grid) -> Element:
    """On a narrow screen, a table of many columns shows each row as a list of labelled cells."""
    head, *body = grid.rows

    def row(tag: str, cells: Sequence[str]) -> Element:
        sides = ("right" if at in grid.numeric else "left" for at in range(len(cells)))
        each = zip(cells, sides, head, strict=True)
        return element(
            "tr", *(element(tag, x, style=_CELL + side, data_label=name) for x, side, name in each)
        )

    rows = element("tbody", *(row("td", cells) for cells in body))
    whole = element("table", element("thead", row("th", head)), rows)
    kind = "wide stacks" if len(head) > _MOST_COLUMNS_ON_A_PHONE else "wide"
    return element("div", whole, style="overflow-x:auto", kind=kind)


def picture(svg: bytes, words: str) -> Element:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    image = element("img", alt=words)
    image.set("src", source)
    return element("figure", image, element("figcaption", words))


def card(answer: str, sections: Sequence[Section]) -> str:
    """A result for a notebook, in the notebook's own colours."""

    def labelled(lines: Sequence[Line]) -> Element | None:
        style = _CELL + "left"
        cells = ((element("th", x, style=style), element("td", y, style=style)) for x, y in lines)
        return element("table", *(element("tr", *pair) for pair in cells)) if lines else None

    parts = [element("p", element("b", answer)) if answer else None]
    for heading, lines, grid, footnotes in sections:
        parts += [element("h4", heading) if heading else None, labelled(lines)]
        parts += [grid and table(grid), labelled(footnotes)]
    # These classes keep a notebook from typesetting what lies between dollar signs.
    return written(element("div", *parts, kind="tex2jax_ignore mathjax_ignore"))
