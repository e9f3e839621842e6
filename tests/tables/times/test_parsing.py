"""Every way of writing a time gives the clean file's result, and an ambiguous one is refused."""

import datetime as dt

import pytest
from table_files import (
    CLEAN,
    DATES,
    DAYS,
    assert_clean_result,
    table,
)


def stamps(form, hour=0):
    return table(t=[(dt.datetime.combine(x, dt.time(hour))).strftime(form) for x in DATES])


FORMS = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", '"%B %d, %Y"']
FORMS += ["%Y-%m-%dT06:00:00Z", "%Y-%m-%d 00:00:00.000+01:00", "%m/%d/%Y 12:00 AM", "%Y%m%d12"]
WEEKS = [dt.date(2024, 1, 1) + dt.timedelta(7 * k + (k == 9)) for k in range(20)]
SAME = {
    "serial numbers": (table(t=[45351.25 + day for day in DAYS]), ""),
    **{
        form: (stamps(form, 6), "")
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
    **{
        f"dates as {form}": (table(t=[date.strftime(form) for date in DATES]), "") for form in FORMS
    },
}


@pytest.mark.parametrize(("content", "options"), SAME.values(), ids=SAME)
def test_the_clean_files_result(content, options, command):
    assert_clean_result(command(content, f"--time t --lag 2 {options}"))


REFUSED = {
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
    "no such week": (table(t=["2021-W52", "2021-W53"] * 3), "", "row 3, .* no ISO or epidem"),
    "two meanings": (
        table(t=["2024-01-01 10:00 CST", "2024-01-02 10:00 UTC"] * 3),
        "",
        "several meanings",
    ),
}


@pytest.mark.parametrize(("content", "options", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_cause(content, options, message, command):
    with pytest.raises(SystemExit, match=message):
        command(content, f"--time t {options}")
