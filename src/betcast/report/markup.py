"""HTML, built as a tree, so that text can never become markup."""

import base64
from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, tostring

from betcast.core.text import printable
from betcast.results.base import Grid, Line

_CELL = "padding:0.15em 0.6em;vertical-align:top;text-align:"


def element(tag: str, *children: Element | str | None, **attributes: str) -> Element:
    """An element with text and other elements in it. `kind` stands for its class."""
    names = {"kind": "class", "http_equiv": "http-equiv"}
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
    def row(tag: str, cells: Sequence[str]) -> Element:
        sides = ("right" if at in grid.numeric else "left" for at in range(len(cells)))
        each = zip(cells, sides, strict=True)
        return element("tr", *(element(tag, x, style=_CELL + side) for x, side in each))

    head, *body = grid.rows
    rows = element("tbody", *(row("td", cells) for cells in body))
    whole = element("table", element("thead", row("th", head)), rows)
    return element("div", whole, style="overflow-x:auto", kind="wide")


def picture(svg: bytes, words: str) -> Element:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    image = element("img", alt=words)
    image.set("src", source)
    return element("figure", image, element("figcaption", words))


def card(headline: Sequence[Line], grid: Grid | None, lines: Sequence[Line]) -> str:
    """A result for a notebook, in the notebook's own colours."""

    def rows(some: Sequence[Line], weight: str) -> Iterable[Element]:
        for label, text in some:
            value = element("td", text, style=f"{_CELL}left;font-weight:{weight}")
            yield element("tr", element("th", label, style=_CELL + "left"), value)

    words = element("table", *rows(headline[:1], "bold"), *rows([*headline[1:], *lines], "normal"))
    # These classes keep a notebook from typesetting what lies between dollar signs.
    whole = element("div", words, grid and table(grid), kind="tex2jax_ignore mathjax_ignore")
    return written(whole)
