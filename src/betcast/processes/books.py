"""TRANSITIONAL: use `MergerRunner(...).start_arrays` from `betcast.engine.mergers`."""

from betcast.engine.mergers import ArrayAccounts, MergerRunner, ProductAccounts
from betcast.mergers.base import Merger
from betcast.timing.schedule import Schedule


def books_for(
    merger: Merger, shares: list[float], schedule: Schedule, series: int
) -> ArrayAccounts | ProductAccounts:
    runner = MergerRunner(merger, shares, schedule.lag, schedule.n)
    return runner.start_arrays(schedule.width, series)
