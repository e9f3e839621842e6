"""Notes, warnings and hints about forecasts that were left out or sorted on request."""

from betcast.core.messages import Message, Option
from betcast.diagnostics.base import note, warning

SKIP_HINT = Message(
    "{skip} leaves out and counts such rows, which assumes that they are slips with no bearing on "
    "the outcomes",
    skip=Option("skip_bad_rows", True),
)
SORT_HINT = Message(
    "{sort} sorts each row's quantiles, which assumes that all its columns are quantiles of the "
    "one forecast",
    sort=Option("sort_quantiles", True),
)

BAD_ROWS_SKIPPED = note(
    "bad-rows-skipped",
    "Left out the forecasts of {name!r} on {rows:#row} of {total:,}, as impossible or unreadable; "
    "the first is {first}.",
)
MANY_BAD_ROWS = warning(
    "many-bad-rows",
    "{share:.0%} of the forecasts of {name!r} were left out as impossible or unreadable. So many "
    "are hardly slips: check their scale and their columns. The rest may not be typical.",
)
QUANTILES_SORTED = note(
    "quantiles-sorted",
    "Sorted the crossing quantiles of {name!r} on {rows:#row} of {total:,}; the first is {first}.",
)
MOST_QUANTILES_SORTED = warning(
    "most-quantiles-sorted",
    "The quantiles of {name!r} cross on {share:.0%} of its rows. Check that its columns belong to "
    "one forecast, and go with the levels.",
)
