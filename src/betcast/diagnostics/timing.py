"""Notes and warnings about how the rows' times were read."""

from betcast.core.messages import Message
from betcast.diagnostics.base import note, warning

#: How a caller keeps an index of dates from being read.
ROWS_AS_THEY_STAND = Message(
    'steps="rows" takes the rows as they stand, which assumes that each outcome was known when the '
    "forecast a lag later was made"
)

# An index of dates

INDEX_SORTED = note("index-sorted", "Sorted the rows by the dates of their index{alternative}.")
INDEX_REPEATS = note(
    "index-repeats",
    "The index has {times:#distinct time} for {rows:,} rows. Those of one time are issued "
    "together, and the lag counts distinct times.",
)
INDEX_REPEATS_IGNORED = warning(
    "index-repeats-ignored",
    "Some rows share a date, but this test takes them as one after another.",
)
INDEX_GAPS = note(
    "index-gaps",
    "The index has gaps, and the lag counts the times that are there. To count on the calendar, "
    "pass the dates as steps.",
)
INDEX_NOT_READ = warning(
    "index-not-read",
    "The index looks like dates written as text, which are not read, so the rows are taken as they "
    f"stand. Parse it with pandas.to_datetime; or, to be quiet, {ROWS_AS_THEY_STAND}.",
)
INDEX_OVERRIDDEN = note(
    "index-overridden",
    "The rows are taken as they stand, though the dates of their index repeat or go back. That is "
    "valid only if each outcome was known when the forecast a lag later was made.",
)

# A lag that counts steps of a calendar

STEP_INFERRED = note("step-inferred", "The lag counts steps of {step}.")
STEPS_MOSTLY_EMPTY = warning(
    "steps-mostly-empty",
    "The lag counts steps of {step}, but most such steps have no row. If it is meant in {unit}, "
    "the result is invalid; {remedy}.",
)
STEPS_LOOK_LIKE_DATES = warning(
    "steps-look-like-dates",
    "steps looks like dates in digits, whose months lie 100 apart; pass real dates.",
)
NO_WEEKENDS = note(
    "no-weekends",
    "No time is on a weekend. If the lag counts working days and the table has every one of them, "
    "pass {remedy}, which counts the times that are there.",
)
LAG_RAISED = note(
    "lag-raised",
    "The times are finer than the step of {step}, so a forecast made that far ahead can precede "
    "outcomes of the step before. The lag is {lag} to allow for that; a finer {argument.step}, or "
    "{option.issued}, loses less.",
)
LAG_OF_TABLE_KEPT = note(
    "lag-of-table-kept", "{stated} is shorter than the table's own lag, which is kept."
)
LAG_FROM_HORIZON = note(
    "lag-from-horizon",
    "The table has no origin dates, so the lag is the horizon + 1. If the horizon counts other "
    "steps than these, pass {option.lag} or {option.step}.",
)
LAG_BELOW_HORIZON = warning(
    "lag-below-horizon", "The lag of {lag} is less than some rows' horizon; check it."
)
TIME_NAMED_LIKE_ORIGIN = warning(
    "time-named-like-origin",
    "{argument.time} must say when outcomes came, but {column!r} sounds like when forecasts were "
    "made. If so, pass it as {option.issued}; and if several rows forecast one event, pass "
    "{option.event}.",
)
STRAY_TIME = note(
    "stray-time", "{place} lies {gap:#step} from all the others: is its time mistyped?"
)

# A lead among the coordinates of xarray input

LAG_FROM_LEAD = note(
    "lag-from-lead",
    "The lag is {lag}, which covers {lead}. Each outcome is taken to be that of its forecast's "
    "valid time, and to be known by then.",
)
LEAD_WITHOUT_UNIT = warning(
    "lead-without-unit",
    "The lag is taken to be 1, though {owner} has the coordinate {name!r}, which reaches {value:g} "
    "and has no unit of time. If that is the forecasts' lead, the result is invalid. Pass "
    "{option.lag}, the most rows ahead that any forecast was made, or give the coordinate units.",
)
LAG_BELOW_LEAD = warning(
    "lag-below-lead",
    "By the timing that was given, outcomes are known before {lead} has passed. If that is the "
    "forecasts' lead, the result is invalid; leave out {argument.lag}, {argument.steps} and "
    "{argument.issued} to go by it.",
)
TIME_AXIS_AMBIGUOUS = warning(
    "time-axis-ambiguous",
    "It is open what {dim!r} means beside {lead}. If it is the start of each forecast, the result "
    "is wrong: take the outcomes at the valid times, as in {code}. If the outcomes are those of "
    "the valid times already, give them the lead too, with outcomes.assign_coords({marking}).",
)
AXIS_MAY_BE_LEAD = warning(
    "axis-may-be-lead",
    "The lag is taken to be 1, though {dim!r} holds durations. If those are the leads of one "
    "forecast, the result is invalid: pass {option.issued} and {option.resolved}. If each outcome "
    "was known when the forecast some rows later was made, pass that number as {option.lag}.",
)
OUTCOMES_AT_START = warning(
    "outcomes-at-start-times",
    "The outcomes are labelled only by {dim!r}, which is the start of {lead}, so each forecast is "
    "paired with the outcome at its start. Take the outcomes at the valid times, as in {code}.",
)

# Rows with their own times

SETTLED_AT_END_OF_DATE = note(
    "settled-at-end-of-date", "{reason}, so outcomes settle at the end of their {span}."
)
OUTCOMES_IN_THE_FUTURE = warning(
    "outcomes-in-the-future",
    "The table has {count:#outcome} dated in the future, up to {date}, which is taken for now. "
    "Waits then end too soon, and that is invalid; leave those times blank, or pass today as "
    "{argument.as_of}.",
)
ISSUED_AFTER_AS_OF = note(
    "issued-after-as-of", "Left out {count:#row} issued after {argument.as_of}."
)
EVENTS = note("events", "The rows belong to {count:#event}, and those of each settle together.")
OPEN_EVENTS = note(
    "open-events",
    "Events that are still open: {count:,}. Their bets count as lost until they settle. If one was "
    "called off, remove its rows.",
)
WAIT_EXPIRED = note(
    "wait-expired",
    "Rows without an outcome after the wait: {count:,}. They count at their worst, in the test and "
    "in the interval, and are not in the mean scores.",
)
INDEPENDENCE_ASSUMED = note("independence-assumed", "{assumption}")
PERIODS_COUNTED = note(
    "periods-counted",
    "{assumption} Counted: {periods:#period}, of {rows:#row}; {waiting:,} more have yet to be "
    "waited for.",
)
EARLY_OUTCOMES = note(
    "outcomes-within-period",
    "Outcomes came before the last forecast of their own period. From the first such forecast on, "
    "rows are staked on by their time of issue, and no longer a period at a time. That keeps the "
    "test valid but costs power; periods that are shorter than the quickest outcome avoid it.",
)
