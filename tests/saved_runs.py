"""Monitors of simulated rows in every sort of state. Run it with a folder to write fixtures."""

import datetime as dt
import json
import sys
import warnings
from pathlib import Path

import attrs
import numpy as np

import betcast as bc

START, DAYS, EACH = dt.datetime(2025, 3, 1), 24, 3
RNG = np.random.default_rng(7)
P, Q, DRAWS = RNG.uniform(0.1, 0.9, (3, DAYS * EACH))
MEMBERS = RNG.normal(size=(DAYS * EACH, 6))


def yes_no(rows):
    return {"benchmark": P[rows], "challenger": np.where(np.arange(len(P)) % 7, Q, P)[rows]}


def ensembles(rows):
    width = 3 + rows[0] % 2
    return {
        "benchmark": bc.Ensemble(3 * MEMBERS[rows, :width]),
        "challenger": bc.Ensemble(MEMBERS[rows, 4:]),
    }


def single(rows):
    return {"forecast": P[rows]}


DEFAULT, CALIBRATED = bc.BettingProcess(), bc.BettingProcess(null=bc.Calibrated())
RUNS = {
    "crowds": (DEFAULT.monitor, yes_no),
    "stopped": (bc.BettingProcess(stopping=bc.Horizon(5)).monitor, yes_no),
    "waiting": (lambda: DEFAULT.monitor(wait="4 days", deadline=dt.date(2025, 3, 20)), yes_no),
    "days": (lambda: DEFAULT.monitor(wait="4 days", independent="day"), ensembles),
    "rows": (lambda: DEFAULT.monitor(wait="4 days", independent="rows"), yes_no),
    "ensembles": (DEFAULT.monitor, ensembles),
    "calibration": (CALIBRATED.monitor, single),
    "detector": (bc.ChangeDetector(CALIBRATED, run_length=30).monitor, single),
}
#: These began with format version 3.
LATER_RUNS = {
    "look_by_rows": (lambda: DEFAULT.monitor(approximate=True, deadline=45, alpha=0.5), yes_no),
    "look_by_date": (
        lambda: DEFAULT.monitor(approximate=True, deadline=dt.date(2025, 3, 10), wait="4 days"),
        yes_no,
    ),
}
ALL_RUNS = RUNS | LATER_RUNS


def feed(name, monitor, days):
    for day in days:
        for row in range(day * EACH):
            if row // EACH + 1 + row * 3 % 5 == day:
                at = START + dt.timedelta(days=day, hours=-1)
                outcome = int(DRAWS[row] < Q[row])
                monitor.resolve(row, outcome, at=at) if row % 11 else monitor.void(row, at=at)
        rows = list(range(day * EACH, (day + 1) * EACH))
        condition = [row % 13 > 0 for row in rows]
        at = START + dt.timedelta(days=day)
        monitor.forecast_many(rows, **ALL_RUNS[name][1](rows), condition=condition, at=at)
    return monitor


def begin(name):
    return feed(name, ALL_RUNS[name][0](), range(DAYS // 2))


def load(name, path):
    return (bc.ChangeMonitor if name == "detector" else bc.Monitor).load(path)


def finish(name, monitor):
    found = list(feed(name, monitor, range(DAYS // 2, DAYS)).open_keys)
    if name == "detector":
        return [*found, monitor.log_statistic, monitor.alarm_at, monitor.change_at]
    found += [monitor.log_e_value, monitor.p_value, monitor.n_bets, monitor.stopped_at]
    return found + ([] if name == "calibration" else [*attrs.astuple(monitor.average())])


def large_sample_figures(name, monitor):
    """What format version 3 added."""
    if name in {"calibration", "detector"}:
        return []
    return [
        x for key in ("approximate", "fixed_sample") for x in attrs.astuple(monitor.intervals[key])
    ]


if __name__ == "__main__":
    warnings.simplefilter("error")
    folder, expected = Path(sys.argv[1]), {}
    folder.mkdir()
    for name in ALL_RUNS:
        monitor = begin(name)
        monitor.save(folder / f"{name}.json")
        expected[name] = finish(name, monitor) + large_sample_figures(name, monitor)
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
