"""The options that several commands have."""

import argparse
from collections.abc import Callable, Collection
from typing import Any

from betcast.cli.arguments import Parser, checked, integer, read_level_list, read_range
from betcast.core import checks
from betcast.forecasts.registry import KINDS
from betcast.strategies.deadline import Deadline
from betcast.tables.lists import listed


def add_deadline(command: Parser) -> None:
    """Add `--deadline`."""
    command.add_argument(
        "--deadline",
        type=checked(int, lambda value: Deadline(value).n),
        metavar="WHEN",
        help="aim at an answer by this row, this date (2025-06-30), or the end of the table",
    )


def add_approximate(command: Parser) -> None:
    """Add `--approximate`."""
    command.add_argument(
        "--approximate",
        action="store_true",
        help="decide by a large-sample interval, which needs fewer rows and no --range; "
        "add --deadline end for one look at a finished table",
    )


def _read_kind(text: str) -> str:
    name = "quantile" if text.lower() == "quantiles" else text.lower()
    return name if name in KINDS else text


def add_shared(
    command: Parser, scores: list[str], alpha: float = 0.05, lacks: Collection[str] = ()
) -> None:
    """Add the file, and the options that say how to read and to score it.

    The options that the command `lacks` are still parsed, so that it can say why it refuses them,
    but they stay out of its help.
    """

    def adder(add_argument: Callable[..., object]) -> Callable[..., object]:
        """A function that adds an option, given its flag, its value's name and its help."""

        def add(flag: str, metavar: str | None, about: str, **settings: Any) -> object:
            named = settings if metavar is None else settings | {"metavar": metavar}
            return add_argument(flag, help=argparse.SUPPRESS if flag in lacks else about, **named)

        return add

    def group(title: str, about: str | None = None) -> Callable[..., object]:
        return adder(command.add_argument_group(title, about).add_argument)

    add = adder(command.add_argument)
    add("file", "FILE", "a table, a hub's model-output folder, or - for standard input")
    if scores:
        add("--score", None, "default: that of the kind", type=str.lower, choices=scores)
    add("--alpha", None, f"default: {alpha}", type=checked(float, checks.level), default=alpha)
    add("--condition", "COL", "use only rows where this, known at issue, is true")
    add("--weight", "COL", "each row's weight in the averages, known at issue")
    about = "rows that differ in this are independent, in large samples"
    add("--cluster", "COL", about, action="append")
    add("--where", "COL=VALUE", "pick rows; also <, >, <=, >= and !=", action="append")
    add("--by", "COL", "a result for each group of rows", action="append")
    add("--json", None, "print JSON", action="store_true")
    if "--plot" not in lacks:
        add("--plot", "FILE", "also draw the result, as PNG, PDF or SVG")
        add("--report", "FILE.html", "also write a page to send to a colleague")

    about = "Classes, quantiles and members take a list of columns: H,D,A or p1..p50."
    add = group("kinds of forecast", about)
    about = "default: as --labels or --levels imply, else binary"
    add("--kind", None, about, type=_read_kind, choices=KINDS)
    add("--labels", "A,B,C", "the class of each column", type=checked(str, listed))
    about = "the level of each column; hub for the hubs' 23"
    add("--levels", "0.05,0.5,0.95", about, type=checked(str, read_level_list))
    about = "forecasts are decimal odds: all, or with --odds=WHOSE a role's or a column's"
    add("--odds", "WHOSE", about, nargs="?", action="append")
    if scores:
        about = "limits of the outcome, known in advance"
        add("--range", "LOW,HIGH", about, type=checked(str, read_range), dest="outcome_range")
        add("--transform", None, "score log(1 + x) of forecasts and outcomes", choices=["log1p"])

    add = group("outcomes")
    add("--outcome", "COL", "0/1, TRUE/FALSE, yes/no, labels or amounts")
    add("--observed", "FILE", "a second table, which has the outcomes")
    for name, sign in (("above", ">"), ("below", "<"), ("at-least", ">="), ("at-most", "<=")):
        add(f"--{name}", "X", f"the event is outcome {sign} X, a number or a column")
    add("--yes", "LABEL", "a label for the event", action="append", default=[])
    add("--no", "LABEL", "a label for its absence", action="append", default=[])

    add = group("long tables", "Those of hubverse, scoringutils and Nixtla need none of these.")
    add("--model", "COL", "the column that names each row's model")
    add("--value", "COL", "the column of forecasts")
    add("--part", "COL", "each row's quantile level, sample or class")
    add("--target", "COL", "what is forecast (default: all else)", action="append")

    add = group("time", "Repeat --time or --issued for a date in several columns.")
    add("--time", "COL", "when each outcome came; without it, rows are in order", action="append")
    about = "how many steps ahead the forecasts were made (default: a long table's own, or 1)"
    add("--lag", "N", about, type=integer("the lag"))
    about = "how many steps late outcomes are reported, on top of the lag"
    add("--delay", "N", about, type=integer("the delay", 0), default=0)
    add("--event", "COL", "rows that share this settle together", action="append")
    about = "what the lag counts, such as 6h, day, month or row (default: the times' own)"
    add("--step", None, about)
    add("--issued", "COL", "when each forecast was made, in place of --lag", action="append")
    add("--wait", "TIME", "a row that is still open after this, as 30d, counts as lost")
    add("--independent", "TIME", "assume such periods, as day, or rows independent")
    add("--as-of", "WHEN", "the time at which to look (default: the table's latest)")
    add("--date-order", None, "how to read dates such as 01/02/2024", choices=["dmy", "mdy", "ymd"])

    add = group("reading the file")
    add(
        "--percent", "COL", "these forecasts, or all, run from 0 to 100", nargs="*", action="extend"
    )
    add("--missing", "CODE", "such as -999, or COL=-999", action="append", default=[])
    add("--no-codes", None, "amounts such as -999 are real", action="store_true")
    add("--decimal", None, "the decimal mark of amounts such as 1,234", choices=["point", "comma"])
    add("--encoding", None, "such as cp1250 (default: UTF-8 or UTF-16, else cp1252)")
    add("--sheet", "NAME", "the sheet of a workbook")
    add("--short-rows", None, "rows may leave off empty cells at their end", action="store_true")
