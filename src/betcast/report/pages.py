"""A report as one HTML document, with its pictures and its style sheet inside it."""

import importlib.metadata
import importlib.resources
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from betcast.report.content import Line, Page, Panel, Section
from betcast.report.markup import aside, element, facts, picture, table

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def document(page: Page, headline: Sequence[Line], warnings: Sequence[str], call: str) -> Element:
    """The whole report: the answer, any warnings, the page's body, and how to run it again."""
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        element("title", f"betcast: {page.title}"),
        element("style", importlib.resources.files(__package__).joinpath("page.css").read_text()),
    )
    (_, answer), *more = headline or [("", page.title)]
    paragraphs = (element("p", element("b", f"{label}: "), text) for label, text in more)
    about = element("p", page.title, kind="about") if headline else None
    dots = " Three dots stand for data." if "...," in call or "(...)" in call else ""
    main = element(
        "main",
        element("header", element("h1", answer), *paragraphs, about, kind=page.tone),
        facts([("Warning", text) for text in warnings]),
        *body(page),
        element("h2", "How to run it again"),
        element("pre", call) if call else None,
        aside(f"Made by betcast {importlib.metadata.version('betcast')}.{dots}"),
    )
    return element("html", head, element("body", main), lang="en")


def body(page: Page) -> Iterator[Element | None]:
    """The sections of a page that are not empty, followed by its assumptions."""
    assumed = Section("What was assumed and left out", [*page.rows, *page.assumptions])
    for heading, lines, grid, footnotes, extras in (*page.sections, assumed):
        if heading and (lines or grid or footnotes or extras):
            yield element("h2", heading)
        yield from (facts(lines), grid and table(grid), facts(footnotes))
        yield from (picture(extra) if isinstance(extra, Panel) else extra for extra in extras)
