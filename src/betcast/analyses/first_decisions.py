"""When each simulated series first rejects the null, or first decides for the challenger.

The results are places in the path, with −1 for a series that never does.
"""

from collections.abc import Callable

import numpy as np

from betcast.analyses.large_sample import map_stacked, steps_at_deadline
from betcast.confidence_sequences.asymptotic_arrays import ArraySample
from betcast.confidence_sequences.exact_arrays import ArrayMixture
from betcast.confidence_sequences.row_values import RowValues
from betcast.core.estimand import Estimand
from betcast.core.types import Floats, Ints, Mask
from betcast.inputs.checked import Inputs, Output
from betcast.inputs.data import Data
from betcast.results.decision import DecisionRule
from betcast.stopping import first_true, reaches
from betcast.timing.schedule import Schedule

#: The power of one look is worked out at this many sample sizes, in equal ratios.
_LOOK_SIZES = 40


def _first_places(inputs: Inputs, has_finding: Callable[[Data], Mask]) -> Ints:
    def first(data: Data) -> dict[str, Ints]:
        return {"first": first_true(has_finding(data)[:, : data.schedule.n_settled])}

    return np.asarray(inputs.map(first, [Output("first", int)])["first"])


def first_decisions(inputs: Inputs, estimand: Estimand, rule: DecisionRule) -> Ints:
    """Per series, the first place at which a rule that may look at all times decides."""

    def decides(data: Data) -> Mask:
        rows = RowValues.from_data(estimand, data).columns
        if not rule.approximate:  # the lower bound is above 0 once its e-process has reached 2/α
            return reaches(ArrayMixture.from_rows(estimand, rows, data).log_path(), rule.alpha / 2)
        observed = ArraySample.from_rows(rows, data, estimand, strict=True)
        is_decided: Mask = observed.sequence(rule.sequence_alpha)[1] > 0
        prefixes = observed.prefixes
        n_steps, is_final = steps_at_deadline(rule, prefixes, data.schedule, data.n_lasting)
        if is_final.any():
            _, lower, _ = observed.look(n_steps).at_one_look(rule.look_alpha)
            is_decided[:, prefixes.first_place_with(n_steps) :] |= (lower > 0) & is_final[:, None]
        return is_decided

    return _first_places(inputs, decides)


def decisions_at_looks(inputs: Inputs, estimand: Estimand, rule: DecisionRule) -> Mask:
    """For each series and each of some sample sizes, whether a single look there would decide."""
    sizes = _look_sizes(inputs.schedule)

    def lower_bounds(data: Data) -> Floats:
        observed = ArraySample.from_rows(
            RowValues.from_data(estimand, data).columns, data, estimand, strict=True
        )
        counts = observed.prefixes.n_steps[sizes]
        looks = map(observed.look, counts, observed.samples(counts))
        return np.array([look.at_one_look(rule.alpha)[1, :, 0] for look in looks])

    bounds = map_stacked(inputs, lower_bounds, list(map(str, sizes)))
    return np.column_stack(list(bounds.values())) > 0


def look_quantiles(decides: Mask, schedule: Schedule) -> Ints:
    """Turn `decisions_at_looks` into places, whose distribution function is a look's power."""
    n_decided = np.minimum.accumulate(decides.sum(axis=0)[::-1])[::-1]
    looks = n_decided.searchsorted(np.arange(len(decides)), "right")
    return np.append(_look_sizes(schedule) - 1, -1)[looks]


def _look_sizes(schedule: Schedule) -> Ints:
    """The numbers of settled rows after which a look is tried, each at the end of a time."""
    length = schedule.n_settled
    if not length:
        return np.zeros(1, dtype=np.int64)
    sizes = np.geomspace(min(10, length), length, _LOOK_SIZES).round().astype(np.int64)
    return np.unique(schedule.ends_of_times()[sizes - 1]) + 1
