"""What a saved monitor must find again: its keys, and the process that it ran."""

import datetime as dt
import enum
import math
from collections import defaultdict, deque
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import betcast as bc

REPEATED = dt.datetime(2024, 10, 27, 2, 30, tzinfo=ZoneInfo("Europe/Zurich"))
PAIR = {"benchmark": 0.2, "challenger": 0.6}


class Site(NamedTuple):
    name: str
    time: object


class Colour(enum.StrEnum):
    RED = "red"


def reloaded(monitor, tmp_path, **settings):
    monitor.save(tmp_path / "m")
    return bc.Monitor.load(tmp_path / "m", **settings)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(
    "keys",
    [
        [REPEATED, REPEATED.replace(fold=1), REPEATED.replace(hour=4)],
        [("a", REPEATED), Site("a", REPEATED.replace(fold=1))],
        list(pd.date_range("2024-10-27", periods=6, freq="h", tz="Europe/Zurich")),
        list(pd.date_range("2024-10-27", periods=6, freq="h", tz="dateutil/Europe/Zurich")),
        [Site("b", 1), Colour.RED, b"\xff", Decimal("0.10"), np.float32(0.1), np.str_("s"), 2**70],
    ],
)
def test_keys_are_told_apart_and_found_after_loading(keys, timed, tmp_path):
    monitor = bc.BettingProcess().monitor()
    monitor.forecast_many(keys, **PAIR, at=1 if timed else None)
    assert monitor.open_keys == tuple(keys)
    monitor = reloaded(reloaded(monitor, tmp_path), tmp_path)
    for count, key in enumerate(keys, 1):
        monitor.resolve(key, 1, at=2 if timed else None)
        assert len(monitor.open_keys) == len(keys) - count


@pytest.mark.parametrize("unit", ["D", "s", "ns"])
def test_a_time_is_one_key_whoever_wrote_it(unit, tmp_path):
    stamps = pd.date_range("2024-01-01", periods=2, unit="ns")
    raw = stamps.to_numpy().astype(f"M8[{unit}]")
    for first, second in (stamps, raw), (raw, stamps):
        monitor = bc.BettingProcess().monitor()
        monitor.forecast_many(first, **PAIR)
        monitor = reloaded(monitor, tmp_path)
        assert monitor.open_keys == tuple(first)
        with pytest.raises(ValueError, match="already open"):
            monitor.forecast_many(second, **PAIR)
        monitor.resolve_many(second, [0, 1])
        assert not monitor.open_keys


def test_times_are_found_among_the_keys_of_version_1():
    monitor = bc.Monitor.load(Path(__file__).parents[1] / "fixtures" / "monitor_v1_keys.json")
    keys = [np.datetime64("2024-01-01"), ("a", np.datetime64("2024-01-02", "ns")), REPEATED]
    monitor.resolve_many(keys, [1, 1, 1])
    assert monitor.e_value == pytest.approx(1 + 1.5 * (1 - 0.5**3))


def test_a_time_in_the_repeated_hour_comes_back_in_its_zone(tmp_path):
    monitor = bc.BettingProcess().monitor()
    monitor.forecast(REPEATED.replace(fold=1), **PAIR)
    (key,) = reloaded(monitor, tmp_path).open_keys
    assert (key, key.fold) == (REPEATED, 1)


@pytest.mark.parametrize(
    "key",
    [
        frozenset([1]),
        object(),
        ("a", pd.Period("2024")),
        math.nan,
        pd.NaT,
        pd.Timestamp(1),
        np.timedelta64(3, "D"),
    ],
)
def test_a_key_that_could_not_be_saved_is_refused_at_once(key):
    monitor = bc.BettingProcess().monitor()
    with pytest.raises(TypeError, match=r"the key .* could not be saved"):
        monitor.forecast(key, **PAIR)
    with pytest.raises(TypeError, match=r"the batch .* could not be saved"):
        monitor.forecast("a", **PAIR, batch=key)
    assert monitor.open_keys == ()


class Holding(bc.BettingStrategy):
    def __init__(self, **held):
        vars(self).update(held)

    def stake(self, bets):
        self._calls = getattr(self, "_calls", 0) + 1
        return np.full(len(bets), 0.1)


class Slotted(bc.FixedFraction):
    __slots__ = ("extra",)

    def __init__(self, extra):
        super().__init__(0.1)
        object.__setattr__(self, "extra", extra)


@dataclass
class Config:
    rate: float


def closure(x):
    return lambda: x


@pytest.mark.parametrize(
    "strategy",
    [
        lambda x: Holding(_rate=x, _calls=0),
        lambda x: Holding(config=Config(x)),
        lambda x: Holding(rule=closure(x)),
        lambda x: Holding(rule=partial(max, x)),
        lambda x: Holding(rule=[lambda t: t**2, lambda t: t**3][x]),
        lambda x: Holding(sites={"a", x}),
        lambda x: Holding(table=pd.Series([1.0, x])),
        lambda x: Holding(table=pd.Series([0.1, 0.8], np.roll(["low", "high"], x))),
        lambda x: Holding(table=pd.DataFrame({f"site {x}": [0.1]})),
        lambda x: Holding(recent=deque([x])),
        lambda x: Holding(weights=np.ma.array([1, 2], mask=[x, 0])),
        lambda x: Holding(window=slice(x, 9)),
        lambda x: Holding(rates=defaultdict(closure(x))),
        lambda x: Holding(rule={"a": x}.get),
        lambda x: Holding(_list=[0] * (x + 1)),
        lambda x: Holding(size=Decimal(x)),
        lambda x: type("Mine", (Holding,), {"RATE": x})(),
        lambda x: bc.Mixture([bc.AGRAPA(), Slotted(x)]),
    ],
)
def test_a_changed_setting_of_ones_own_part_is_noticed(strategy, tmp_path):
    def process(x):
        return bc.BettingProcess(strategy=strategy(x))

    monitor = process(0).monitor()
    monitor.forecast("a", **PAIR)
    monitor = reloaded(monitor, tmp_path, process=process(0))
    with pytest.raises(ValueError, match=r"process\.strategy.*pass the process that was saved"):
        reloaded(monitor, tmp_path, process=process(1))
    assert reloaded(monitor, tmp_path, process=process(1), strict=False).open_keys == ("a",)


def test_private_values_are_not_written_out(tmp_path):
    bc.BettingProcess(strategy=Holding(_token="hunter2")).monitor().save(tmp_path / "m")
    assert "hunter2" not in (tmp_path / "m").read_text()
