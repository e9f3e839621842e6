"""A file as its owner saved it gives the clean file's result, or says which option settles it."""

import datetime as dt
import gzip
import io
import zipfile

import openpyxl
import polars as pl
import pytest

import betcast as bc
from betcast.tables.formats import limits, records

DAYS = [1, 2, 3, 6, 13, 14]
Y, P, Q = [1, 0, 1, 1, 0, 1], [0.25, 0.5, 0.125, 0.35, 0.75, 0.2], [0.6, 0.3, 0.7, 0.5, 0.4, 0.9]
DATES = [dt.date(2024, 3, day) for day in DAYS]
EXPECTED = bc.compare(outcomes=Y, benchmark=P, challenger=Q, steps=DAYS, lag=2).evidence.e_value


def table(delimiter=",", **changes):
    columns = {"t": DATES, "y": Y, "p": P, "q": Q} | changes
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def labels(yes, no):
    return [yes if y else no for y in Y]


def book(**sheets):
    file, result = io.BytesIO(), openpyxl.Workbook()
    result.remove(result.active)
    for title, rows in sheets.items():
        sheet = result.create_sheet(title)
        for row in rows:
            sheet.append(row)
    result.save(file)
    return file.getvalue()


def parquet(**changes):
    file = io.BytesIO()
    pl.DataFrame({"t": DATES, "y": Y, "p": P, "q": Q} | changes).write_parquet(file)
    return file.getvalue()


CLEAN = table()
ROWS = [["t", "y", "p", "q"], *zip(DATES, map(bool, Y), P, Q, strict=True)]
LINES = CLEAN.splitlines(keepends=True)
SAME = {
    "clean": (CLEAN, ""),
    **{
        name: (table(ü=["é"] * 6).encode(name), "")
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "a name in a code page": (
        CLEAN.replace("q", "Prévision €").encode("cp1252"),
        "--challenger 'prévision €'",
    ),
    "another code page": (
        CLEAN.replace("q", "Прогноз").encode("cp1251"),
        "--challenger Прогноз --encoding cp1251",
    ),
    "tabs": (table("\t"), ""),
    "semicolons and decimal commas": (
        "sep=;\r\n" + table(";").replace(".", ",").replace("\n", "\r\n"),
        "",
    ),
    "quoted decimal commas": (table(p=[f'"{p}"'.replace(".", ",") for p in P]), ""),
    "old line ends": (CLEAN.replace("\n", "\r"), ""),
    "a title": ('Forecasts of y, 2024\n\n5" of rain; or more\n' + CLEAN, ""),
    "empty rows and columns": (CLEAN.replace("\n", ",,\n,,,,,\n\n").replace(",", ",,"), ""),
    "spaces and case": (" T , Y ,\xa0P,Q \n" + "".join(LINES[1:]).replace(",", " , "), ""),
    "names that differ by case": (table(P=Q), ""),
    "a note over two lines": (table(note=['"a,\nb"'] * 6), ""),
    "newest first": ("".join(LINES[:1] + LINES[:0:-1]), ""),
    "short rows": (CLEAN.replace("q\n", "q,note\n"), "--short-rows"),
    **{
        f"outcomes as {pair}": (table(y=labels(*pair)), "")
        for pair in [("1.0", "0.0"), ("TRUE", "false"), ("Yes", "NO")]
    },
    "labels": (table(y=labels("Rain", "dry")), "--yes rain --no dry"),
    "one label": (table(y=labels(2, 1)), "--yes 2"),
    "amounts": (table(y=labels(0.3, 0.1)), "--above 0.1"),
    "a column to exceed": (table(y=labels(21, 20), z=[20] * 6), "--above z"),
    "thousands": (table(y=labels('"1,200"', 900)), "--above 1000"),
    "thousands by a point": (
        table(";", y=labels("1_200", 900)).replace(".", ",").replace("_", "."),
        "--above 1000",
    ),
    "thousands by a space": (table(y=labels("1 200.5", 900)), "--above 1000"),
    "a stated decimal mark": (table(";", y=labels("1,200", 900)), "--above 1000 --decimal point"),
    "a real -999": (table(y=labels(3, -999)), "--above 0 --no-codes"),
    "no leading zero": (CLEAN.replace(",0.", ",."), ""),
    "percent signs": (table(p=[f"{100 * p:g} %" for p in P]), ""),
    "a bare scale": (table(p=[100 * p for p in P], q=[100 * q for q in Q]), "--percent"),
    "one bare scale": (table(p=[100 * p for p in P]), "--percent p"),
    **{
        f"missing as {mark!r}": (CLEAN + f"2024-03-20,1,{mark},0.5\n", "")
        for mark in ("", "NA", "NaN", "#N/A", "null")
    },
    "missing codes": (CLEAN + "2024-03-20,-999.0,-0.01,0.5\n", "--missing -999 --missing=-0.01"),
    "xlsx": (
        book(notes=[["see overleaf"]], data=[["A title"], [], *ROWS, [], [None] * 6 + ["x"]]),
        "",
    ),
    "xlsx by sheet": (book(old=ROWS[:3], new=ROWS), "--sheet new"),
    "parquet": (parquet(y=list(map(bool, Y))), ""),
    "parquet with a zone": (
        parquet(t=pl.Series(DATES).cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo")),
        "",
    ),
    "parquet amounts": (parquet(y=labels(1.234, 0.5)), "--above 1 --decimal comma"),
}
FORMS = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", '"%B %d, %Y"']
FORMS += ["%Y-%m-%dT06:00:00Z", "%Y-%m-%d 00:00:00.000+01:00", "%m/%d/%Y 12:00 AM", "%Y%m%d12"]
SAME |= {
    f"dates as {form}": (table(t=[date.strftime(form) for date in DATES]), "") for form in FORMS
}


@pytest.mark.parametrize(("content", "options"), SAME.values(), ids=SAME)
def test_the_clean_files_result(content, options, command):
    found = command(content, f"--time t --lag 2 {options}")
    assert (found["n"], found["step"]) == (6, "1 day")
    assert found["e_value"] == pytest.approx(EXPECTED, rel=1e-12)


def month(k, day=1):
    return dt.date(2015 + k // 12, k % 12 + 1, day)


STEPS = {
    "1": lambda k: k + 1998,
    "5": lambda k: f"{5 * k - 20}.0",
    "1 hour": lambda k: dt.datetime(2024, 1, 1, 20) + dt.timedelta(hours=k),
    "6 hours": lambda k: (dt.datetime(2024, 1, 1) + dt.timedelta(hours=6 * k)).strftime(
        "%Y-%m-%d %I:%M %p"
    ),
    "1 day, as the clocks change": lambda k: f"2024-03-{k + 10}T00:00+0{1 + (k > 2)}:00",
    "1 hour, as the clocks change": lambda k: (
        f"2024-03-31T{k + 1 + (k > 1):02}:00+0{1 + (k > 1)}00"
    ),
    "1 week": lambda k: dt.date(2023, 12, 20) + dt.timedelta(weeks=k),
    "4 weeks": lambda k: dt.date(2024, 1, 31) + dt.timedelta(weeks=4 * k),
    "1 month": lambda k: month(k + 9).strftime("%Y-%m"),
    "1 month, compact": lambda k: month(k + 9).strftime("%Y%m"),
    "1 month, named": lambda k: month(k).strftime("%b %Y"),
    "1 month, last days": lambda k: month(k + 1) - dt.timedelta(1),
    "1 month, working days": lambda k: month(k, 1 + k % 3),
    "1 quarter": lambda k: f"{1968 + (k + 2) // 4}Q{(k + 2) % 4 + 1}",
    "1 quarter, first": lambda k: f"q{k % 4 + 1} {1968 + k // 4}",
    "1 quarter, as dates": lambda k: month(3 * k, 15),
    "1 year": lambda k: month(12 * k),
}


@pytest.mark.parametrize(("step", "write"), STEPS.items(), ids=STEPS)
def test_a_series_counts_its_lag_in_its_own_step(step, write, command):
    found = command(table(t=list(map(write, DAYS))), "--time t --lag 2")
    assert found["step"] == step.partition(",")[0]
    assert found["e_value"] == pytest.approx(EXPECTED, rel=1e-12)


@pytest.mark.parametrize(
    ("times", "options"),
    [
        ([f"2024-03-{day:02} 09:{7 * day % 60:02}" for day in DAYS], "--lag 2 --step day"),
        (DATES, "--lag 48 --step 1h"),
        ([month(3 * k + k % 2) for k in DAYS], "--lag 2 --step quarterly"),
        ([10 * day for day in DAYS], "--lag 4 --step 5"),
        (
            [f"{day % 12 + 1}/{day // 12 + 1}/2024" for day in DAYS],
            "--lag 2 --date-order dmy --step month",
        ),
    ],
    ids=["day", "hour", "quarter", "number", "date order"],
)
def test_the_step_can_be_overridden(times, options, command):
    steps = [0, 0, 0, 0, 1, 1] if "order" in options else DAYS
    expected = bc.compare(outcomes=Y, benchmark=P, challenger=Q, steps=steps, lag=2).evidence
    assert command(table(t=times), f"--time t {options}")["e_value"] == pytest.approx(
        expected.e_value
    )


def test_step_row_counts_the_times_as_they_come(command):
    assert command(CLEAN, "--time t --lag 2 --step row")["e_value"] == pytest.approx(
        command(CLEAN, "--lag 2")["e_value"]
    )


def test_working_days_are_pointed_out(command):
    def notes(days):
        content = "t,y,p,q\n" + "".join(f"2024-01-{day:02},1,.2,.6\n" for day in days)
        return command(content, "--time t --lag 2")["notes"]

    assert "--step row" in notes(day for day in range(1, 30) if 0 < day % 7 < 6)[0]
    assert not notes(range(1, 30))


def test_a_mistyped_year_costs_no_memory_and_is_pointed_out(command):
    content = "t,y,p,q\n" + "".join(
        f"{9024 if k == 7 else 2024}-01-01 00:00:{k:02},1,.2,.6\n" for k in range(30)
    )
    found = command(content, "--time t --lag 3")
    assert found["n"] == 30
    assert "Row 9 lies" in found["notes"][0]


WEEKS = [dt.date(2024, 1, 1) + dt.timedelta(7 * k + (k == 9)) for k in range(20)]
REFUSED = {
    "empty": ("", "", "the file is empty"),
    "an unknown column": (
        CLEAN.replace("q", "qbelo_prob"),
        "--challenger qbelo_prb",
        "nearest are 'qbelo_prob'",
    ),
    "no header": ("".join(LINES[1:]), "", "there is no column 'y'"),
    "a wrong code page": (
        CLEAN.replace("q", "Прогноз").encode("cp1251"),
        "--challenger Прогноз",
        "--encoding",
    ),
    "a column twice": (table(z=Q).replace("z", "q"), "", "columns 4 and 5 are both called 'q'"),
    "unquoted decimal commas": (CLEAN.replace(".", ","), "", "row 2 has 6 fields"),
    "a cut-off row": (CLEAN + "2024-03-20,1,0.", "", "row 8 has 3 .* --short-rows"),
    "an open quote": (CLEAN.replace(",0.35", ',"0.35'), "", "row 5 cannot be read"),
    "a tie": (table(y=[1, 0, 0.5, 1, 0, 1]), "", "row 4, column 'y': '0.5' is a tie"),
    "a tie below a long note": (
        table(y=[1, 0.5, 1, 1, 0, 1], z=['"a\nb"'] * 6),
        "",
        "row 4, column 'y'",
    ),
    "labels": (table(y=labels("W", "L")), "", "row 2, column 'y': 'W' .* --yes and --no"),
    "a third label": (table(y=list("WLDWLW")), "--yes W", "row 3, .* not among the labels"),
    "a label that never occurs": (table(y=["win"] * 6), "--yes won", "not among the labels"),
    "a bare scale": (
        table(p=[100 * p for p in P]),
        "",
        "row 2, column 'p': '25.0' .* pass --percent",
    ),
    "two scales": (table(p=[100 * p for p in P]), "--percent", "'q' never exceeds 1"),
    "a row of totals": (CLEAN + "Total,1,2.175,0.9\n", "", "row 8.* row of totals"),
    "a code": (CLEAN.replace("0.35", "-0.01"), "", "row 5, column 'p': .* --missing=-0.01"),
    "a code as outcome": (table(y=[1, -999, 1, 1, 0, 1]), "", "row 3, .* --missing"),
    **{
        f"the amount {code}": (
            table(y=[3, code, 1, 1, 0, 1]),
            "--above 0",
            f"row 3, .* --missing={code}",
        )
        for code in (-999, -0.01, -99.9, 9999)
    },
    "infinity": (CLEAN.replace("0.35", "inf"), "", "row 5, column 'p'"),
    "two decimal marks": (table(";", y=labels("1,200", "0,5")), "--above 1", "row 2, .* --decimal"),
    "day or month first": (
        table(t=[f"0{k}/02/2024" for k in range(1, 7)]),
        "",
        "--date-order dmy or --date-order mdy",
    ),
    "both orders": (table(t=["13/1/2024", "1/14/2024"] * 3), "", "row 3, .* like the rows above"),
    "the wrong order": (table(t=["13/1/2024"] * 6), "--date-order mdy", "--date-order"),
    "no such date": (
        CLEAN.replace("03-13", "02-30"),
        "",
        "row 6, column 't': '2024-02-30' is not a date",
    ),
    "other digits": (table(t=["2024-01-01 10:0٣"] * 6), "", "digits other than 0 to 9"),
    "no such hour": (table(t=[f"{date} 25:00" for date in DATES]), "", "not a time of day"),
    "either century": (
        table(t=[f"31/12/{year}" for year in range(66, 72)]),
        "",
        "four-digit years",
    ),
    "fractions": (table(t=[2016, 2016.25] * 3), "", "row 3, .* not a whole number"),
    "some zones": (
        table(t=["2024-01-01 10:00Z", "2024-01-01 11:00"] * 3),
        "",
        "row 3, .* no time zone",
    ),
    "no time": (CLEAN.replace("2024-03-06", ""), "", "row 5, column 't'"),
    "ragged times": (
        table(t=[f"2024-03-{day:02} 09:{7 * day % 60:02}" for day in DAYS]),
        "--lag 2",
        "irregular.* --step",
    ),
    "one day off": (
        "t,y,p,q\n" + "".join(f"{date},1,.2,.6\n" for date in WEEKS),
        "--lag 2",
        "irregular.* --step",
    ),
    "a bad step": (CLEAN, "--step fortnight", "--step must be a length of time"),
    "a step for numbers": (table(t=DAYS), "--step day", "whole number"),
    "two sheets": (book(a=ROWS, b=ROWS), "", "choose one with --sheet"),
    "no such sheet": (book(a=ROWS), "--sheet b", "the sheets are 'a'"),
    "an error in a cell": (book(a=[*ROWS, [DATES[0], 1, "#DIV/0!", 0.5]]), "", "row 8, column 'p'"),
    "half a workbook": (book(a=ROWS)[:900], "", "damaged"),
    "half a parquet file": (parquet()[:300], "", "damaged"),
    "lists": (parquet(p=[[0.1]] * 6), "", "lists"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(99), "", "save it as xlsx"),
    "half a gzip file": (gzip.compress(CLEAN.encode())[:40], "", "damaged"),
    "a picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "", "not CSV"),
    "one endless line": ("y," * 600_000, "", "a line of over"),
}


@pytest.mark.parametrize(("content", "options", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_cause(content, options, message, command):
    with pytest.raises(SystemExit, match=message):
        command(content, f"--time t {options}")


@pytest.mark.parametrize(
    ("module", "limit", "content", "message"),
    [
        (limits, "MOST_BYTES", CLEAN, "over 5 bytes"),
        (limits, "MOST_ROWS", CLEAN, "more than 5 rows"),
        (limits, "MOST_ROWS", parquet(), "more than 5 rows"),
        (limits, "MOST_UNPACKED", book(a=ROWS), "unpacks to over"),
    ],
    ids=["bytes", "rows", "parquet rows", "unpacked"],
)
def test_limits(module, limit, content, message, command, monkeypatch):
    monkeypatch.setattr(module, limit, 5)
    with pytest.raises(SystemExit, match=message):
        command(content)


def test_a_zip_file_of_two_tables(command):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("data.csv", CLEAN)
        archive.writestr("more.csv", CLEAN)
    with pytest.raises(SystemExit, match="must hold one table"):
        command(file.getvalue())


def test_the_size_of_a_batch_changes_nothing(command, monkeypatch):
    monkeypatch.setattr(records, "_BATCH", 4)
    assert command(CLEAN, "--time t --lag 2")["e_value"] == pytest.approx(EXPECTED)
    with pytest.raises(SystemExit, match="row 7, column 'q'"):
        command(CLEAN.replace("0.9", "x"))
