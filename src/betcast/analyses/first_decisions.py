"""When simulated series first decide for the challenger, by the interval that a rule chose."""

from functools import partial

import numpy as np

from betcast.analyses.large_sample import array_sample, steps_at_deadline
from betcast.confidence_sequences.steps import Steps
from betcast.confidence_sequences.tally import Tally
from betcast.core.errors import UnboundedError
from betcast.core.estimand import Estimand
from betcast.core.types import Array, Ints, Mask
from betcast.forecasts.base import Kind
from betcast.inputs.data import Data
from betcast.inputs.table import Output, Table
from betcast.processes.average import AverageProcess
from betcast.processes.base import EProcess
from betcast.processes.betting import BettingProcess
from betcast.results.decision import DecisionRule
from betcast.scores.difference import ScoreDifference
from betcast.stopping import first_true, reaches
from betcast.timing.schedule import Schedule

#: The power of one look is worked out at this many sample sizes, in equal ratios.
_LOOK_SIZES = 40


def average_of(process: EProcess, kind: Kind) -> Estimand | None:
    """The score difference that a comparison by this process would average, if there is one."""
    if isinstance(process, AverageProcess):
        return ScoreDifference.of(kind, process.score, process.outcome_range, process.transform)
    estimand = process.null.estimand(kind) if isinstance(process, BettingProcess) else None
    is_comparison = process.roles == ("benchmark", "challenger")
    return estimand if is_comparison and isinstance(estimand, ScoreDifference) else None


def first_decisions(table: Table, estimand: Estimand, rule: DecisionRule) -> Array | None:
    """Per series, the first place with a decision, or −1; None if there is no exact interval.

    For one look at the end, each series instead has a row of whether a look at each of
    `_look_places` decides, which `look_quantiles` turns into places.
    """
    if rule.is_one_look:
        outputs = [Output(str(place), bool) for place in _look_places(table.schedule)]
        looks = table.map(partial(_looks, estimand, rule), outputs)
        return np.column_stack(list(looks.values()))
    compute = partial(_first_approximate if rule.approximate else _first_exact, estimand, rule)
    try:
        return np.asarray(table.map(compute, [Output("first", int)])["first"])
    except UnboundedError:
        if rule.approximate:
            raise
        return None


def look_quantiles(decides: Mask, schedule: Schedule) -> Ints:
    """A place for each series, such that the share up to a place is the power of a look there."""
    n_decided = np.minimum.accumulate(decides.sum(axis=0)[::-1])[::-1]
    sizes = n_decided.searchsorted(np.arange(len(decides)), "right")
    return np.append(_look_places(schedule) - 1, -1)[sizes]


def _look_places(schedule: Schedule) -> Ints:
    """The numbers of settled rows after which a look is tried, each at the end of a time."""
    length = schedule.n_settled
    if not length:
        return np.zeros(1, dtype=np.int64)
    places = np.geomspace(min(10, length), length, _LOOK_SIZES).round().astype(np.int64)
    return np.unique(schedule.ends_of_times()[places - 1]) + 1


def _first_exact(estimand: Estimand, rule: DecisionRule, data: Data) -> dict[str, Array]:
    """The lower bound is above 0 when the e-process of the average has reached 2/α."""
    path = Steps.of(estimand, Tally.of(estimand, data).sums, data).log_path()
    return {"first": first_true(reaches(path[:, : data.schedule.n_settled], rule.alpha / 2))}


def _looks(estimand: Estimand, rule: DecisionRule, data: Data) -> dict[str, Array]:
    rows, places = Tally.of(estimand, data).sums, _look_places(data.schedule)
    observed, decides = array_sample(rows, data, estimand, strict=True), {}
    counts = observed.entries.n_steps[places]
    for place, count, sample in zip(places, counts, observed.samples(counts), strict=True):
        _, lower, _ = observed.look(sample, int(count)).at_one_look(rule.alpha)
        decides[str(place)] = lower[:, 0] > 0
    return decides


def _first_approximate(estimand: Estimand, rule: DecisionRule, data: Data) -> dict[str, Array]:
    observed = array_sample(Tally.of(estimand, data).sums, data, estimand, strict=True)
    _, lower, _ = observed.sequence(rule.sequence_alpha)
    decides = lower > 0
    n_steps, is_reached = steps_at_deadline(rule, observed.entries, data.schedule, data.n_lasting)
    if is_reached.any():
        _, lower, _ = observed.look_after(n_steps).at_one_look(rule.look_alpha)
        decides[:, observed.entries.place_of(n_steps) :] |= (lower > 0) & is_reached[:, None]
    return {"first": first_true(decides)}
