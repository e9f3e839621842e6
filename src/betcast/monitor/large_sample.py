"""The large-sample intervals of a monitor, from the sums in its state."""

import attrs
import numpy as np

from betcast.confidence_sequences.base import Interval
from betcast.monitor.state import MonitorState
from betcast.results.decision import DecisionRule
from betcast.results.large_sample import LargeSample, SeriesDetails


@attrs.frozen(eq=False)
class KnownIntervals:
    """A `LargeSampleSource` whose intervals have been worked out."""

    intervals: LargeSample


def large_sample(state: MonitorState, rule: DecisionRule) -> LargeSample:
    """Return the intervals as they stand. The state's average must have been flushed."""
    running, clock = state.average.sample, state.clock
    with np.errstate(all="ignore"):
        now = running.totals_now()
        looked_at, sequence = running.at_deadline or now, now.sample.in_sequence()
        look = looked_at.look(is_independent=clock is not None and clock.policy.multiplies)
        latest = Interval(*sequence.at_all_times(rule.sequence_alpha).ravel().tolist())
        details = SeriesDetails(
            interim=sequence,
            look=look,
            n_interim_rows=int(sequence.size.item()),
            n_look_rows=int(look.size.item()),
            n_rows_to_deadline=running.deadline_rows and running.deadline_rows - running.n_rows,
            n_held_back=running.n_held_back,
            n_entered=int(now.sample.moments.seen_size.item(0)),
            skewness=looked_at.sample.unbounded_skewness.item(0),
            is_infinite=not np.isfinite(looked_at.sample.moments.value).all(),
        )
        return LargeSample(
            rule=rule,
            final=latest,
            interim=latest,
            look=Interval(*look.at_one_look(rule.look_alpha).ravel().tolist()),
            has_reached_deadline=running.at_deadline is not None,
            details=details,
        )
