"""HTML, built as a tree, so that users' text can never become markup."""

import base64
from collections.abc import Sequence
from xml.etree.ElementTree import Element, tostring

from betcast.core.messages import Interface, as_message
from betcast.core.text import printable
from betcast.report.content import Grid, Line, Panel, Section
from betcast.report.figures import as_svg

_CELL = "padding:0.15em 0.6em;vertical-align:top;text-align:"
_MOST_COLUMNS_ON_A_PHONE = 4
#: The attributes whose names are not Python identifiers.
_ATTRIBUTES = {"kind": "class", "http_equiv": "http-equiv", "data_label": "data-label"}


def element(tag: str, *children: Element | str | None, **attributes: str) -> Element:
    """An element with the given children, no two of which may be adjacent texts.

    The attribute `kind` stands for `class`. A text is kept as it is until `as_markup` writes it.
    """
    named = {_ATTRIBUTES.get(name, name): printable(value) for name, value in attributes.items()}
    parent = Element(tag, named)
    for child in children:
        if isinstance(child, Element):
            parent.append(child)
        elif len(parent):
            parent[-1].tail = child
        else:
            parent.text = child
    return parent


def as_markup(root: Element, interface: Interface) -> str:
    """Write a tree as HTML, with its messages worded for the interface."""

    def render(text: str | None) -> str:
        lines = as_message(text or "").worded_for(interface).split("\n")
        return "\n".join(map(printable, lines))

    for node in root.iter():
        node.text, node.tail = render(node.text), render(node.tail)
    return tostring(root, encoding="unicode", method="html")


def aside(text: str) -> Element:
    """A paragraph in small print."""
    return element("p", text, kind="aside")


def facts(lines: Sequence[Line]) -> Element | None:
    """Labelled lines as a description list, if there are any."""

    def row(label: str, text: str) -> Element:
        kind = "warning" if label == "Warning" else ""
        return element("div", element("dt", label), element("dd", text), kind=kind)

    return element("dl", *(row(*line) for line in lines)) if lines else None


def table(grid: Grid) -> Element:
    """A table. On a narrow screen, a wide one shows each row as a list of labelled cells."""
    head, *body = grid.rows
    styles = [_CELL + ("right" if index in grid.numeric else "left") for index in range(len(head))]

    def row(tag: str, texts: Sequence[str]) -> Element:
        columns = zip(texts, styles, head, strict=True)
        cells = (element(tag, text, style=style, data_label=name) for text, style, name in columns)
        return element("tr", *cells)

    rows = element("tbody", *(row("td", texts) for texts in body))
    whole = element("table", element("thead", row("th", head)), rows)
    kind = "wide stacks" if len(head) > _MOST_COLUMNS_ON_A_PHONE else "wide"
    return element("div", whole, style="overflow-x:auto", kind=kind)


def picture(panel: Panel) -> Element:
    """A panel as an embedded image, above its caption."""
    image = element("img", alt=panel.caption)
    image.set("src", f"data:image/svg+xml;base64,{base64.b64encode(as_svg(panel)).decode()}")
    return element("figure", image, element("figcaption", panel.caption))


def card(answer: str, sections: Sequence[Section]) -> str:
    """A result as a notebook shows it, in the notebook's own colours."""

    def labelled(lines: Sequence[Line]) -> Element | None:
        style = _CELL + "left"
        rows = (
            element("tr", element("th", label, style=style), element("td", text, style=style))
            for label, text in lines
        )
        return element("table", *rows) if lines else None

    parts = [element("p", element("b", answer)) if answer else None]
    for heading, lines, grid, footnotes, _ in sections:
        parts += [element("h4", heading) if heading else None, labelled(lines)]
        parts += [grid and table(grid), labelled(footnotes)]
    # These classes keep a notebook from typesetting what lies between dollar signs.
    return as_markup(element("div", *parts, kind="tex2jax_ignore mathjax_ignore"), "python")
