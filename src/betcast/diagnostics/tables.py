"""Notes and warnings about reading a table: its file, its cells and its rows."""

from betcast.diagnostics.base import note, warning

ENCODING_GUESSED = note(
    "encoding-guessed", "Not UTF-8, so read as {encoding}; {option.encoding} overrides."
)
ENCODINGS_MIXED = note(
    "encodings-mixed",
    "Read as UTF-8, and the few bytes that are not as cp1252; {option.encoding} overrides.",
)
SHEET_CHOSEN = note("sheet-chosen", "Read the sheet {sheet!r}.")
HUB_FILES_READ = note("hub-files-read", "Read {files:#file} of {models:#model}.")
COLUMN_NOT_IN_ALL = note(
    "column-not-in-all-tables", "The column {column!r} is not in {files}, and is empty there."
)
DURATIONS_IN_SECONDS = note("durations-in-seconds", "Durations are counted in seconds.")
NUMBER_AS_SECONDS = warning(
    "number-as-seconds",
    "The outcomes are durations, so {what} is taken to be in seconds. If it is in another unit, "
    "convert it.",
)
HEADER_LIKE_DATA = warning(
    "header-like-data",
    "Row {row} is taken as the header of the file, though it looks like the rows below; {remedy}.",
)
EMPTY_ROWS_SKIPPED = note("empty-rows-skipped", "Skipped {count:#empty row}.")
FOOTNOTE_SKIPPED = note("footnote-skipped", "Skipped a footnote, from row {row} on: {text}.")
MISSING_CODE_KEPT = note(
    "missing-code-kept",
    "{value} is a possible value in {column!r}, and is kept there; {remedy} would drop it.",
)
PROBABILITIES_ROUNDED = note(
    "probabilities-rounded",
    "In {column!r}, values outside 0 to 1 by rounding alone were read as 0 or 1: "
    "{count:,} of them.",
)
