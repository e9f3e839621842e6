"""Every format, and every way of writing a time, gives the clean file's result."""

import datetime as dt
import gzip
import io
import json
import zipfile

import pandas as pd
import pytest
import xlsxwriter
import xlwt
from test_files import CLEAN, DATES, DAYS, EXPECTED, P, Q, Y, book, table

from betcast.tables.formats import limits

FRAME = pd.DataFrame({"t": pd.to_datetime(DATES), "y": Y, "p": P, "q": Q})
CELLS = [line.split(",") for line in CLEAN.splitlines()]


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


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


def stamps(form, hour=0):
    return table(t=[(dt.datetime.combine(x, dt.time(hour))).strftime(form) for x in DATES])


SAME = {
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of Parquet": gzip.compress(FRAME.to_parquet()),
    "zip": zipped(**{"a/data.csv": CLEAN, "__MACOSX/._data.csv": "x", "README.md": "x"}),
    "zip of xlsx": zipped(**{"data.xlsx": book(a=CELLS)}),
    "spaces": "Forecasts of y\n" + FRAME.to_string(index=False),
    "R's row names": '"t" "y" "p" "q"\n'
    + "".join(f'"{n}" {" ".join(x)}\n' for n, x in enumerate(CELLS[1:], 1)),
    "quotes": "".join(",".join(f'"{x}"' for x in row) + "\r\n" for row in CELLS),
    "JSON Lines": "".join(
        json.dumps(dict(zip("typq", x, strict=True)) | {"z": float("nan")}) + "\n"
        for x in CELLS[1:]
    ),
    **{
        x: FRAME.to_json(orient=x, date_format="iso")
        for x in ("records", "columns", "split", "index", "table")
    },
    "JSON of lists": json.dumps(FRAME.astype({"t": str}).to_dict("list"), indent=1),
    "xls": xls(),
    "ods": ods(ods_rows("")),
    "calculated formulas": formulas(lambda q: q),
    "a footnote": CLEAN + "\nSource: the weather service, 2024\n* provisional\n",
    "a padded footnote": CLEAN + "All times are local,,,\n",
    "an offset zone": FRAME.assign(t=FRAME.t.dt.tz_localize("+05:30")).to_parquet(),
    "periods": FRAME.assign(t=FRAME.t.dt.to_period("D")).to_parquet(),
    "durations": FRAME.assign(z=FRAME.t - FRAME.t[0]).to_parquet(),
    "serial numbers": table(t=[45351.25 + day for day in DAYS]),
    **{
        form: stamps(form, 6)
        for form in (
            *("%Y%m%d%H%M", "%Y%m%d%H%M%S", "%d%m%Y", "%d%b%Y", "%Y%m%dT%H%M%SZ", "%Y-%m-%dT%H"),
            *("%A %d %B %Y", '"%a, %d %b %Y %H:%M:%S GMT"', "%a %b %d %H:%M:%S %Y", "%B %dth %Y"),
            *("%Y-%m-%d %H:%M CET", "%Y-%m-%d %H:%M IST", "%Y-%m-%d %H:%M America/New_York"),
            *(
                "%Y-%m-%dT%H:%M+01:00[Europe/Paris]",
                "%a %b %d %Y %H:%M:%S GMT+0100 (CET)",
                "%G-W%V-%u",
            ),
        )
    },
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_clean_files_result(content, command):
    found = command(content, "--time t --lag 2")
    assert (found["n"], found["step"]) == (6, "1 day")
    assert found["e_value"] == pytest.approx(EXPECTED, rel=1e-12)


def weeks(form):
    return [(dt.date(2020, 12, 7) + dt.timedelta(weeks=k)).strftime(form) for k in DAYS]


def periods(frequency):
    return pd.period_range("2023-11-20", periods=20, freq=frequency)[DAYS]


STEPS = {
    **{
        form: (table(t=weeks(form)), "", "1 week")
        for form in ("%G-W%V", "%GW%V", "%G%V", "week %V %G")
    },
    "epidemiological weeks": (
        table(t=[201452, 201453, 201501, 201504, 201511, 201512]),
        "",
        "1 week",
    ),
    "quarters in digits": (table(t=[f"{2020 + k // 4}{k % 4 + 1}" for k in DAYS]), "", "1 quarter"),
    "months with points": (
        table(t=[f"{k % 12 + 1:02}.{2005 + k // 12}" for k in DAYS]),
        "",
        "1 month",
    ),
    "short quarters": (table(t=[f"{k % 4 + 1}Q{20 + k // 4}" for k in DAYS]), "", "1 quarter"),
    "halves": (table(t=[f"{2010 + k // 2}H{k % 2 + 1}" for k in DAYS]), "", "2 quarters"),
    "hours in digits": (
        table(t=[f"202401{1 + (k + 20) // 24:02}{(k + 20) % 24:02}00" for k in DAYS]),
        "",
        "1 hour",
    ),
    "serial hours": (table(t=[round(45292 + k / 24, 4) for k in DAYS]), "", "1 hour"),
    "epoch": (table(t=[1704067200000 + 86400000 * k for k in DAYS]), "--step day", "1 day"),
    "zone names": (
        table(t=[f"2024-03-10 {k + (k > 1):02}:00 {'EDT' if k > 1 else 'EST'}" for k in DAYS]),
        "",
        "1 hour",
    ),
    "no leading zero": (table(t=[int(f"{k}032024") for k in DAYS]), "--date-order dmy", "1 day"),
    "three columns": (table(t=[2024] * 6, mo=[3] * 6, dy=DAYS), "--time mo --time dy", "1 day"),
    "a date and a clock": (
        table(t=[DATES[0]] * 6, at=[f"{k}:30" for k in DAYS]),
        "--time at",
        "1 hour",
    ),
    **{
        f"periods of {x}": (FRAME.assign(t=periods(x)).to_parquet(), "", step)
        for x, step in {
            "M": "1 month",
            "Q": "1 quarter",
            "Q-MAR": "1 quarter",
            "W-SAT": "1 week",
            "Y": "1 year",
            "h": "1 hour",
        }.items()
    },
    "weekly periods as text": (table(t=periods("W")), "", "1 week"),
}


@pytest.mark.parametrize(("content", "options", "step"), STEPS.values(), ids=STEPS)
def test_times_in_their_own_step(content, options, step, command):
    found = command(content, f"--time t --lag 2 {options}")
    assert found["step"] == step
    assert found["e_value"] == pytest.approx(EXPECTED, rel=1e-12)


def test_a_nameless_first_column(command):
    for content in (CLEAN[1:], FRAME.set_index("t").rename_axis(None).to_parquet()):
        assert command(content, "--time '' --lag 2")["e_value"] == pytest.approx(EXPECTED)


HUGE = ods_rows('office:value-type="float" office:value="1"')
REFUSED = {
    "placeholders": (formulas(lambda q: 0), "row 2, column 'q': its formulas were never calc"),
    "no values": (book(a=[CELLS[0], *([*x[:3], "=1/2"] for x in CELLS[1:])]), "never calculated"),
    "repeated cells": (ods(HUGE), "unpacks to over"),
    "twice": (gzip.compress(gzip.compress(b"y")), "unpack it first"),
    "broken JSON": ('{"t": 1}\n{"t": 2}\n{"t": \n', "line 3 is not valid JSON"),
    "deep JSON": ("[" * 10**5, "nested too deeply"),
    "words among the rows": (
        CLEAN.replace("2024-03-06", "see the note\n2024-03-06"),
        "row 5 has 1",
    ),
    "no such week": (table(t=["2021-W52", "2021-W53"] * 3), "row 3, .* no ISO or epidem"),
    "two meanings": (
        table(t=["2024-01-01 10:00 CST", "2024-01-02 10:00 UTC"] * 3),
        "several meanings",
    ),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_cause(content, message, command):
    with pytest.raises(SystemExit, match=message):
        command(content, "--time t")


@pytest.mark.parametrize(
    ("limit", "name", "message"),
    [
        ("MOST_UNPACKED", "gzip", "unpacks to over"),
        ("MOST_UNPACKED", "zip", "unpacks to over"),
        ("MOST_ROWS", "gzip", "more than 4 rows"),
        ("MOST_ROWS", "JSON Lines", "more than 4 rows"),
        ("MOST_JSON_BYTES", "records", "one record on each line"),
    ],
)
def test_limits_hold_for_every_format(limit, name, message, command, monkeypatch):
    monkeypatch.setattr(limits, limit, 4)
    with pytest.raises(SystemExit, match=message):
        command(SAME[name])
