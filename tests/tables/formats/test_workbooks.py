"""Workbooks in xlsx, xls and ods."""

import datetime as dt
import io

import pytest
import xlsxwriter
import xlwt
from table_files import (
    CELLS,
    DATES,
    ROWS,
    P,
    Q,
    Y,
    assert_clean_result,
    book,
    zipped,
)


def xls():
    file, result = io.BytesIO(), xlwt.Workbook()
    sheet, style = result.add_sheet("data"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for row, values in enumerate([list("typq"), *zip(DATES, Y, P, Q, strict=True)]):
        for column, value in enumerate(values):
            sheet.write(row + 2, column, value, *[style] * isinstance(value, dt.date))
    result.save(file)
    return file.getvalue()


def ods(more=""):
    cell = '<table:table-cell office:value-type="string" office:string-value="{}"/>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, x))}</table:table-row>" for x in CELLS
    )
    spaces = " ".join(
        f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("office", "table")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="data">{rows}{more}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    manifest = {"META-INF/manifest.xml": "<manifest/>", "content.xml": content}
    return zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet", **manifest)


def ods_rows(content):
    return (
        '<table:table-row table:number-rows-repeated="1048000"><table:table-cell '
        f'{content} table:number-columns-repeated="999"/></table:table-row>'
    )


def formulas(value):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as result:
        sheet = result.add_worksheet()
        sheet.write_row(0, 0, "typq")
        for row, (date, y, p, q) in enumerate(zip(DATES, Y, P, Q, strict=True), 1):
            sheet.write_row(row, 0, [str(date), y, p])
            sheet.write_formula(row, 3, f"={q}", None, value(q))
    return file.getvalue()


HUGE = ods_rows('office:value-type="float" office:value="1"')
SAME = {
    "xlsx": (
        book(notes=[["see overleaf"]], data=[["A title"], [], *ROWS, [], [None] * 6 + ["x"]]),
        "",
    ),
    "xlsx by sheet": (book(old=ROWS[:3], new=ROWS), "--sheet new"),
    "xls": (xls(), ""),
    "ods": (ods(ods_rows("")), ""),
    "calculated formulas": (formulas(lambda q: q), ""),
}


@pytest.mark.parametrize(("content", "options"), SAME.values(), ids=SAME)
def test_the_clean_files_result(content, options, command):
    assert_clean_result(command(content, f"--time t --lag 2 {options}"))


REFUSED = {
    "two sheets": (book(a=ROWS, b=ROWS), "", "choose one with --sheet"),
    "no such sheet": (book(a=ROWS), "--sheet b", "the sheets are 'a'"),
    "an error in a cell": (book(a=[*ROWS, [DATES[0], 1, "#DIV/0!", 0.5]]), "", "row 8, column 'p'"),
    "half a workbook": (book(a=ROWS)[:900], "", "damaged"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(99), "", "save it as xlsx"),
    "placeholders": (formulas(lambda q: 0), "", "row 2, column 'q': its formulas were never calc"),
    "no values": (
        book(a=[CELLS[0], *([*x[:3], "=1/2"] for x in CELLS[1:])]),
        "",
        "never calculated",
    ),
    "repeated cells": (ods(HUGE), "", "unpacks to over"),
}


@pytest.mark.parametrize(("content", "options", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_cause(content, options, message, command):
    with pytest.raises(SystemExit, match=message):
        command(content, f"--time t {options}")
