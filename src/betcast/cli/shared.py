"""The options that several commands have."""

import argparse
from collections.abc import Collection

from betcast.cli.arguments import checked, level_list, read_range
from betcast.core import checks
from betcast.core.types import KindName
from betcast.strategies.deadline import Deadline
from betcast.tables.lists import listed

_KINDS: dict[str, KindName] = {
    "binary": "binary",
    "categorical": "categorical",
    "quantile": "quantile",
    "quantiles": "quantile",
    "ensemble": "ensemble",
    "point": "point",
}


def add_deadline(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--deadline",
        type=checked(int, lambda value: Deadline(value).n),
        metavar="WHEN",
        help="aim at an answer by this row, this date (2025-06-30), or the end of the table",
    )


def add_approximate(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--approximate",
        action="store_true",
        help="decide by a large-sample interval, which needs fewer rows and no --range; "
        "add --deadline end for one look at a finished table",
    )


def add_shared(
    command: argparse.ArgumentParser, scores: list[str], alpha: float, lacks: Collection[str] = ()
) -> None:
    """Options that the command `lacks` stay out of its help."""

    def unless(name: str, words: str) -> str:
        return argparse.SUPPRESS if name in lacks else words

    add = command.add_argument
    add(
        "file", metavar="FILE", help="a table, a hub's model-output folder, or - for standard input"
    )
    if scores:
        add("--score", type=str.lower, choices=scores, help="default: that of the kind")
    add("--alpha", type=checked(float, checks.level), default=alpha, help=f"default: {alpha}")
    add("--condition", metavar="COL", help="use only rows where this, known at issue, is true")
    add(
        "--weight",
        metavar="COL",
        help=unless("--weight", "each row's weight in the averages, known at issue"),
    )
    add(
        "--cluster",
        action="append",
        metavar="COL",
        help=unless("--cluster", "rows that differ in this are independent, in large samples"),
    )
    add("--where", action="append", metavar="COL=VALUE", help="pick rows; also <, >, <=, >= and !=")
    add(
        "--by",
        action="append",
        metavar="COL",
        help=unless("--by", "a result for each group of rows"),
    )
    add("--json", action="store_true", help="print JSON")
    if "--plot" not in lacks:
        add("--plot", metavar="FILE", help="also draw the result, as PNG, PDF or SVG")
        add("--report", metavar="FILE.html", help="also write a page to send to a colleague")

    about = "Classes, quantiles and members take a list of columns: H,D,A or p1..p50."
    add = command.add_argument_group("kinds of forecast", about).add_argument
    add(
        "--kind",
        type=lambda text: _KINDS.get(text.lower(), text),
        choices=dict.fromkeys(_KINDS.values()),
        help="default: as --labels or --levels imply, else binary",
    )
    add("--labels", type=checked(str, listed), metavar="A,B,C", help="the class of each column")
    add(
        "--levels",
        type=checked(str, level_list),
        metavar="0.05,0.5,0.95",
        help="the level of each column; hub for the hubs' 23",
    )
    add(
        "--odds",
        nargs="?",
        action="append",
        metavar="WHOSE",
        help="forecasts are decimal odds: all, or with --odds=WHOSE a role's or a column's",
    )
    if scores:
        add(
            "--range",
            type=checked(str, read_range),
            dest="outcome_range",
            metavar="LOW,HIGH",
            help="limits of the outcome, known in advance",
        )
        add("--transform", choices=["log1p"], help="score log(1 + x) of forecasts and outcomes")

    add = command.add_argument_group("outcomes").add_argument
    add("--outcome", metavar="COL", help="0/1, TRUE/FALSE, yes/no, labels or amounts")
    add("--observed", metavar="FILE", help="a second table, which has the outcomes")
    for name, sign in (("above", ">"), ("below", "<"), ("at-least", ">="), ("at-most", "<=")):
        add(f"--{name}", metavar="X", help=f"the event is outcome {sign} X, a number or a column")
    add("--yes", action="append", default=[], metavar="LABEL", help="a label for the event")
    add("--no", action="append", default=[], metavar="LABEL", help="a label for its absence")

    about = "Those of hubverse, scoringutils and Nixtla need none of these."
    add = command.add_argument_group("long tables", about).add_argument
    add("--model", metavar="COL", help="the column that names each row's model")
    add("--value", metavar="COL", help="the column of forecasts")
    add("--part", metavar="COL", help="each row's quantile level, sample or class")
    add("--target", action="append", metavar="COL", help="what is forecast (default: all else)")

    about = "Repeat --time or --issued for a date in several columns."
    add = command.add_argument_group("time", about).add_argument
    add(
        "--time",
        action="append",
        metavar="COL",
        help="when each outcome came; without it, rows are in order",
    )
    add(
        "--lag",
        type=checked(int, lambda value: checks.whole("the lag", value)),
        metavar="N",
        help="how many steps ahead the forecasts were made (default: a long table's own, or 1)",
    )
    add(
        "--delay",
        type=checked(int, lambda value: checks.whole("the delay", value, 0)),
        default=0,
        metavar="N",
        help="how many steps late outcomes are reported, on top of the lag",
    )
    add(
        "--event",
        action="append",
        metavar="COL",
        help=unless("--event", "rows that share this settle together"),
    )
    add(
        "--step",
        help="what the lag counts, such as 6h, day, month or row (default: the times' own)",
    )
    add(
        "--issued",
        action="append",
        metavar="COL",
        help="when each forecast was made, in place of --lag",
    )
    add(
        "--wait", metavar="TIME", help="a row that is still open after this, as 30d, counts as lost"
    )
    add("--independent", metavar="TIME", help="assume such periods, as day, or rows independent")
    add(
        "--as-of",
        metavar="WHEN",
        help=unless("--as-of", "the time at which to look (default: the table's latest)"),
    )
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read dates such as 01/02/2024")

    add = command.add_argument_group("reading the file").add_argument
    add(
        "--percent",
        nargs="*",
        action="extend",
        metavar="COL",
        help="these forecasts, or all, run from 0 to 100",
    )
    add("--missing", action="append", default=[], metavar="CODE", help="such as -999, or COL=-999")
    add("--no-codes", action="store_true", help="amounts such as -999 are real")
    add("--decimal", choices=["point", "comma"], help="the decimal mark of amounts such as 1,234")
    add("--encoding", help="such as cp1250 (default: UTF-8 or UTF-16, else cp1252)")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--short-rows", action="store_true", help="rows may leave off empty cells at their end")
