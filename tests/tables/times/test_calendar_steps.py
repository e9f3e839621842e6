"""The lag is counted in the step that the written times imply, unless the user names another."""

import datetime as dt

import pandas as pd
import pytest
from table_files import (
    CLEAN,
    DATES,
    DAYS,
    EXPECTED,
    FRAME,
    P,
    Q,
    Y,
    table,
)

import betcast as bc


def month(k, day=1):
    return dt.date(2015 + k // 12, k % 12 + 1, day)


KERNELS = {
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


@pytest.mark.parametrize(("step", "write"), KERNELS.items(), ids=KERNELS)
def test_a_series_counts_its_lag_in_its_own_step(step, write, command):
    found = command(table(t=list(map(write, DAYS))), "--time t --lag 2")
    assert found["step"] == step.partition(",")[0]
    assert found["e_value"] == pytest.approx(EXPECTED, rel=1e-12)


def weeks(form):
    return [(dt.date(2020, 12, 7) + dt.timedelta(weeks=k)).strftime(form) for k in DAYS]


def periods(frequency):
    return pd.period_range("2023-11-20", periods=20, freq=frequency)[DAYS]


FILES = {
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


@pytest.mark.parametrize(("content", "options", "step"), FILES.values(), ids=FILES)
def test_times_in_their_own_step(content, options, step, command):
    found = command(content, f"--time t --lag 2 {options}")
    assert found["step"] == step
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
