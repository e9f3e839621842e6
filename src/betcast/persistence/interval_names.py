"""The saved names of the records behind a monitor's intervals. See `saved_names` for the rules."""

from betcast.confidence_sequences.factors import Capacity
from betcast.confidence_sequences.running import RunningAverage
from betcast.confidence_sequences.running_sample import RunningSample, SampleTotals
from betcast.persistence.encoding import SavedType

INTERVAL_RECORDS = (
    SavedType.of(
        "RunningAverage",
        RunningAverage,
        "rate capacity logs totals count steps issued issued_by_settling infinite is_relative "
        "awaits_unit forfeits idle divisor half_ranges lowering_costs sample",
    ),
    SavedType.of("Capacity", Capacity, "lanes open used"),
    SavedType.of(
        "RunningSample",
        RunningSample,
        "next_step n_rows totals latest overlap expiring waiting since deadline_rows at_deadline",
    ),
    SavedType.of("SampleTotals", SampleTotals, "moments shift blocks"),
)
