"""Random schedules, and a slow reading of their times that shares no code with betcast."""

import attrs
import numpy as np
import pandas as pd

DAY, TICK = pd.Timedelta(days=1), pd.Timedelta(microseconds=1)
PAIR = {"benchmark": 0.3, "challenger": 0.7}


@attrs.frozen
class Scenario:
    """Rows with the true times of their events, and the way in which a user would write them."""

    rows: pd.DataFrame  # issued, came (NaT for never), y and event
    issued_as_dates: bool
    resolved_as_dates: bool
    settings: dict
    as_of: object = None

    def written(self):
        """The table that the user holds."""
        table = self.rows.rename(columns={"came": "resolved"})
        if self.issued_as_dates:
            table["issued"] = table.issued.dt.date
        if self.resolved_as_dates:
            table["resolved"] = table.resolved.dt.date
        return table if table.event.duplicated().any() else table.drop(columns="event")

    def keywords(self):
        """The arguments of `compare`."""
        table = self.written().rename(columns={"y": "outcomes"})
        return {**dict(table.items()), **PAIR, **self.settings, "as_of": self.as_of}

    def as_it_stood(self, moment):
        """The scenario with only what had happened by then."""
        rows = self.rows[self.rows.issued <= moment].copy()
        is_open = ~(rows.came <= moment)
        rows.loc[is_open, ["came", "y"]] = [pd.NaT, np.nan]
        return attrs.evolve(self, rows=rows, as_of=None)

    def issue_times(self):
        return [start_of_day(x) if self.issued_as_dates else x for x in self.rows.issued]

    def settlement_times(self):
        """When each outcome may first be used, by the manual's rules, or None."""
        issued, came = self.issue_times(), [None if pd.isna(x) else x for x in self.rows.came]
        has_hours = any(x != start_of_day(x) for x in issued)
        same_days = [x for x, y in zip(issued, came, strict=True) if y and start_of_day(y) <= x]
        times = []
        for time in came:
            if time is not None and self.resolved_as_dates:
                is_late = has_hours or (same_days and time >= same_days[0])
                time = end_of_day(time) if is_late else start_of_day(time)
            times.append(time)
        by_event = {}
        for event, time in zip(self.rows.event, times, strict=True):
            by_event.setdefault(event, []).append(time)
        return [None if None in by_event[x] else max(by_event[x]) for x in self.rows.event]

    def now(self):
        if self.as_of is None:
            return max(filter(None, [*self.issue_times(), *self.settlement_times()]))
        if isinstance(self.as_of, pd.Timestamp):
            return self.as_of
        return end_of_day(pd.Timestamp(self.as_of, tz=self.rows.issued.dt.tz))


def start_of_day(time):
    return time.normalize()


def end_of_day(time):
    return (time.tz_localize(None).normalize() + DAY - TICK).tz_localize(time.tz)


def draw(seed, n=48):
    """A scenario. Every option is drawn on its own, so the seeds cover their combinations."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    issued_as_dates = pick(False, False, True)
    resolved_as_dates = issued_as_dates or pick(False, True)
    zone = None if issued_as_dates else pick(None, "America/Los_Angeles", "Australia/Brisbane")
    start = pd.Timestamp(pick("2024-03-04 09:00", "2024-10-28 09:00"), tz=zone)  # clocks change
    hours = rng.choice(pick([0, 0, 24], [3, 6], [0, 5, 11, 30]), n).cumsum()
    if seed % 5 == 0:  # the first rows that share a time come late
        hours[-3:] = hours[-3]
    issued = pd.Series(start + pd.to_timedelta(hours, "h"))
    delays = rng.integers(*pick((1, 20), (25, 60), (26, 130)), n)
    came = issued + pd.to_timedelta(delays, "h") + pd.Timedelta(minutes=10)
    wait = pick(None, "3 days", "4d", "6 days")
    independent = wait and pick(None, None, "day", "2 days", "rows")
    event = np.arange(n)
    if independent in {None, "day"} and pick(False, True):
        day = issued.dt.date.factorize()[0]
        event = event // 4 if independent is None else day * n + event // 4
        # No outcome of an event comes before its last forecast.
        came = issued.groupby(event).transform("max") + (came - issued)
    y = (rng.random(n) < 0.75) * 1.0
    never = rng.random(n) < pick(0, 0.05)
    rows = pd.DataFrame({"issued": issued, "came": came.mask(never), "event": event})
    rows["y"] = np.where(never, np.nan, y)
    middle = issued[3 * n // 4]
    deadline = pick(None, None, n - n // 8, str((middle + 3 * DAY).date()))
    as_of = pick(None, None, str(middle.date()), middle + pd.Timedelta(minutes=30))
    settings = {"wait": wait, "independent": independent, "deadline": deadline}
    return Scenario(rows, issued_as_dates, resolved_as_dates, settings, as_of)
