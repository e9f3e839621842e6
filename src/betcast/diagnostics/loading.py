"""Notes and warnings about which of a table's rows are used."""

from betcast.diagnostics.base import note, warning

ROWS_PICKED = note("rows-picked", "Picked {picked:,} of {total:#row}, by {conditions}.")
NOT_FORECASTS = note(
    "outcome-due-before-issue",
    "Left out {count:#row} of no forecast: their outcome was due before they were issued.",
)
SELECTED_BY_OUTCOME = warning(
    "selected-by-outcome",
    "{selection} goes by the outcome, {column!r}, which was not known at issue. That favours "
    "whoever forecast the chosen outcomes, right or wrong, and makes the result invalid.",
)
SELECTED_BY_OUTCOME_TIME = note(
    "selected-by-outcome-time",
    "{selection} goes by when outcomes came, which is valid only if that was known at issue.",
)
