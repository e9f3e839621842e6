"""The saved names of the records behind a monitor's intervals. See `saved_names` for the rules."""

from betcast.confidence_sequences.exact import OverlapWeights
from betcast.confidence_sequences.running import RunningAverage
from betcast.confidence_sequences.running_sample import RunningSample, SampleTotals
from betcast.persistence.encoding import SavedType

INTERVAL_RECORDS = (
    SavedType(
        "RunningAverage",
        RunningAverage,
        "rate capacity logs totals count steps issued issued_by_settling infinite is_relative "
        "awaits_unit forfeits idle divisor half_ranges lowering_costs sample",
        rate="rates",
        capacity="weights",
        logs="log_products",
        idle="weightless",
    ),
    SavedType(
        "Capacity",
        OverlapWeights,
        "lanes open used",
        lanes="max_open",
        open="n_open",
        used="in_use",
    ),
    SavedType(
        "RunningSample",
        RunningSample,
        "next_step n_rows totals latest overlap expiring waiting since deadline_rows at_deadline",
        latest="pending",
        waiting="held_back",
    ),
    SavedType("SampleTotals", SampleTotals, "moments shift blocks"),
)
