"""The commands and their options."""

import argparse
import math
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from betcast import __version__
from betcast.cli import examples
from betcast.cli.arguments import Parser, checked, integer, number, read_level_list, read_range
from betcast.core import checks
from betcast.forecasts.registry import KINDS
from betcast.mergers.accounts import LaggedAverage, Product
from betcast.mergers.base import Merger
from betcast.mergers.pooled import PooledBankroll
from betcast.scores.names import NAMED_SCORES
from betcast.strategies.deadline import Deadline
from betcast.tables.lists import parse_list

MERGERS: dict[str, Merger] = {
    "pooled": PooledBankroll(),
    "lagged-average": LaggedAverage(),
    "product": Product(),
}


def parser() -> Parser:
    """The parser of the whole command line."""
    top = Parser(prog="betcast", description="Compare forecasts by betting.", epilog=examples.TOP)
    top.add_argument("--version", action="version", version=f"betcast {__version__}")
    commands = top.add_subparsers(dest="command", required=True)

    def command(name: str, about: str) -> Parser:
        epilog = examples.epilog(name)
        return commands.add_parser(name, help=about, description=about.capitalize(), epilog=epilog)

    _add_compare(command("compare", "is the challenger better than the benchmark?"))
    _add_rank(command("rank", "which of many forecasters may be the best?"))
    _add_plan(command("plan", "how many outcomes, and how much time, will a comparison need?"))
    _add_calibration(command("calibration", "is one forecaster calibrated?"))
    return top


def _add_compare(command: Parser) -> None:
    add = command.add_argument
    forecast = partial(add, required=True, metavar="COL")
    about = "the forecast you have: a column, a model, a constant or climatology"
    forecast("--benchmark", help=about)
    forecast("--challenger", help="the forecast that may be better")
    about = "bet on (1-W) benchmark + W challenger, in place of the default mixture"
    add("--alternative", type=number("the weight", 0, 1, "[]"), metavar="W", help=about)
    add("--merger", choices=MERGERS, default="pooled", help="default: pooled")
    _add_approximate(command)
    about = "a difference in mean scores that is too small to matter"
    add("--margin", type=number("the margin", 0, math.inf, "()"), metavar="X", help=about)
    add(
        "--gate",
        action="store_true",
        help="exit with 0 only for the challenger; 3 undecided, 4 benchmark, 5 equivalent, "
        "6 the challenger with a warning",
    )
    add("--accept-warnings", action="store_true", help="with --gate, exit with 0 in place of 6")
    _add_deadline(command)
    _add_shared(command, [*NAMED_SCORES, "all"])


def _add_rank(command: Parser) -> None:
    add = command.add_argument
    add("--forecasts", nargs="+", action="extend", metavar="COL", help="default: every model")
    add("--null", choices=["average", "dominance"], default="average", help="default: average")
    _add_approximate(command)
    _add_deadline(command)
    _add_shared(command, list(NAMED_SCORES), alpha=0.1)


def _add_plan(command: Parser) -> None:
    add = command.add_argument
    for flag in ("--benchmark", "--challenger"):
        add(flag, required=True, metavar="COL", help="its past forecasts")
    about = "the forecast to draw outcomes from (default: the challenger)"
    add("--truth", metavar="COL", help=about)
    count = partial(add, type=integer("it"), metavar="N")
    count("--horizon", help="the most rows to wait for (default: the file's)")
    count("--replications", default=200, help="default: 200")
    add("--seed", type=integer("it", 0), default=0, help="default: 0")
    _add_approximate(command)
    _add_deadline(command)
    lacks = ["--by", "--event", "--cluster", "--weight", "--as-of", "--plot"]
    _add_shared(command, list(NAMED_SCORES), lacks=lacks)


def _add_calibration(command: Parser) -> None:
    add = command.add_argument
    add("--forecast", metavar="COL", help="a column, a list of them, or a model")
    add("--pit", metavar="COL", help="PIT values, in place of a forecast and outcomes")
    add(
        "--alternative",
        type=lambda text: text.replace("too-", "too "),
        choices=["two-sided", "too high", "too low"],
        default="two-sided",
        metavar="SIDE",
        help="too-high or too-low alone, for yes/no forecasts or one quantile",
    )
    _add_deadline(command)
    _add_shared(command, [], lacks=["--weight", "--cluster"])


def _add_deadline(command: Parser) -> None:
    command.add_argument(
        "--deadline",
        type=checked(int, lambda value: Deadline(value).n),
        metavar="WHEN",
        help="aim at an answer by this row, this date (2025-06-30), or the end of the table",
    )


def _add_approximate(command: Parser) -> None:
    command.add_argument(
        "--approximate",
        action="store_true",
        help="decide by a large-sample interval, which needs fewer rows and no --range; "
        "add --deadline end for one look at a finished table",
    )


def _read_kind(text: str) -> str:
    name = "quantile" if text.lower() == "quantiles" else text.lower()
    return name if name in KINDS else text


def _add_shared(
    command: Parser, scores: list[str], alpha: float = 0.05, lacks: Collection[str] = ()
) -> None:
    """Add the file, and the options that say how to read and to score it.

    The options that the command `lacks` are still parsed, so that it can say why it refuses them,
    but they stay out of its help.
    """

    def adder(title: str = "", about: str | None = None) -> Callable[..., None]:
        """A function that adds options to a group, each by its flag, value's name and help."""
        group = command.add_argument_group(title, about) if title else command

        def add(flag: str, metavar: str | None, about: str, **settings: Any) -> None:
            settings |= {"metavar": metavar} if metavar else {}
            group.add_argument(flag, help=argparse.SUPPRESS if flag in lacks else about, **settings)

        return add

    add = adder()
    about = "a table, a hub's model-output folder, or - for standard input; or a table for each "
    add("files", "FILE", about + "model, which is named after its file", nargs="+")
    if scores:
        add("--score", None, "default: that of the kind", type=str.lower, choices=scores)
    add("--alpha", None, f"default: {alpha}", type=checked(float, checks.level), default=alpha)
    add("--condition", "COL", "use only rows where this, known at issue, is true")
    add("--weight", "COL", "each row's weight in the averages, known at issue")
    about = "rows that differ in this are independent, in large samples"
    add("--cluster", "COL", about, action="append")
    add("--where", "COL=VALUE", "pick rows; also <, >, <=, >= and !=", action="append")
    add("--by", "COL", "a result for each group of rows", action="append")
    about = "print how each column would be read, and stop"
    add("--explain", None, about, action="store_true")
    add("--json", None, "print JSON", action="store_true")
    if "--plot" not in lacks:
        add("--plot", "FILE", "also draw the result, as PNG, PDF or SVG")
        add("--report", "FILE.html", "also write a page to send to a colleague")

    about = "Classes, quantiles and members take a list of columns: H,D,A or p1..p50."
    add = adder("kinds of forecast", about)
    about = "default: as --labels or --levels imply, else binary"
    add("--kind", None, about, type=_read_kind, choices=KINDS)
    add("--labels", "A,B,C", "the class of each column", type=checked(str, parse_list))
    about = "the level of each column; hub for the hubs' 23"
    add("--levels", "0.05,0.5,0.95", about, type=checked(str, read_level_list))
    about = "forecasts are decimal odds: all, or with --odds=WHOSE a role's or a column's"
    add("--odds", "WHOSE", about, nargs="?", action="append")
    if scores:
        about = "limits of the outcome, known in advance"
        add("--range", "LOW,HIGH", about, type=checked(str, read_range), dest="outcome_range")
        add("--transform", None, "score log(1 + x) of forecasts and outcomes", choices=["log1p"])

    add = adder("outcomes")
    add("--outcome", "COL", "0/1, TRUE/FALSE, yes/no, labels or amounts")
    add("--observed", "FILE", "a second table, which has the outcomes")
    about = "a column that matches the two tables, or FORECAST_COL=OUTCOME_COL"
    add("--on", "COL", about, action="append")
    for name, sign in (("above", ">"), ("below", "<"), ("at-least", ">="), ("at-most", "<=")):
        add(f"--{name}", "X", f"the event is outcome {sign} X, a number or a column")
    add("--yes", "LABEL", "a label for the event", action="append", default=[])
    add("--no", "LABEL", "a label for its absence", action="append", default=[])

    add = adder("long tables", "Those of hubverse, scoringutils and Nixtla need none of these.")
    add("--model", "COL", "the column that names each row's model")
    add("--value", "COL", "the column of forecasts")
    add("--part", "COL", "each row's quantile level, sample or class")
    add("--target", "COL", "what is forecast (default: all else)", action="append")

    add = adder("time", "Repeat --time or --issued for a date in several columns.")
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

    add = adder("reading the file")
    add(
        "--percent", "COL", "these forecasts, or all, run from 0 to 100", nargs="*", action="extend"
    )
    add("--missing", "CODE", "such as -999, or COL=-999", action="append", default=[])
    add("--no-codes", None, "amounts such as -999 are real", action="store_true")
    add("--decimal", None, "the decimal mark of amounts such as 1,234", choices=["point", "comma"])
    add("--encoding", None, "such as cp1250 (default: UTF-8 or UTF-16, else cp1252)")
    add("--sheet", "NAME", "the sheet of a workbook")
    add("--short-rows", None, "rows may leave off empty cells at their end", action="store_true")
    about = "the first row is data, and the columns are named by position"
    add("--no-header", None, about, action="store_true")
    about = "leave out and count rows whose forecasts are impossible or unreadable"
    add("--skip-bad-rows", None, about, action="store_true")
    about = "sort quantiles that cross, and count those rows"
    add("--sort-quantiles", None, about, action="store_true")
