"""The migration of states that were saved in format version 2, or have been brought up to it."""

from betcast.confidence_sequences.asymptotic_running import RunningSample
from betcast.confidence_sequences.base import BoundedValues
from betcast.monitor.state import MonitorState


def migrate(state: MonitorState) -> None:
    """Add what version 3 keeps of the average.

    The sums behind the large-sample intervals cannot be recovered, so they begin with the next step
    that is issued. The steps that happen to be open would be a biased sample of the earlier ones.
    """
    average = state.average
    average.sample = RunningSample(next_step=average.issued, since=state.n_forecasts)
    begun = (step for number, step in average.steps.items() if number < average.issued_by_settling)
    all_sums = (average.totals, *(step.at_issue for step in begun))
    average.half_ranges = sum(BoundedValues(*sums).half_range for sums in all_sums)
