"""The command's options."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from betcast import __version__
from betcast._base import checks
from betcast._parts.mergers import LaggedAverage, Merger, PooledBankroll, Product
from betcast._parts.scores import NAMED_SCORES

MERGERS: dict[str, Merger] = {
    "pooled": PooledBankroll(),
    "lagged-average": LaggedAverage(),
    "product": Product(),
}


class UsageError(ValueError):
    """The command was called wrongly."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def _checked(convert: Callable[[str], Any], check: Callable[[Any], Any]) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        try:
            value = convert(text)
        except ValueError:
            value = text
        try:
            return check(value)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="betcast", description="Compare probability forecasts by betting.")
    top.add_argument("--version", action="version", version=f"betcast {__version__}")
    commands = top.add_subparsers(dest="command", required=True)

    about = "is the challenger better than the benchmark?"
    compare = commands.add_parser("compare", help=about, description=about.capitalize())
    add = compare.add_argument
    add("--benchmark", required=True, metavar="COL", help="the forecast you have")
    add("--challenger", required=True, metavar="COL", help="the forecast that may be better")
    add(
        "--alternative",
        type=_checked(float, lambda value: checks.number("the weight", value, 0, 1)),
        metavar="W",
        help="bet on (1-W) benchmark + W challenger, in place of the default mixture",
    )
    add("--merger", choices=MERGERS, default="pooled", help="default: pooled")
    _add_shared(compare, [*NAMED_SCORES, "all"], alpha=0.05)

    about = "which of many forecasters may be the best?"
    rank = commands.add_parser("rank", help=about, description=about.capitalize())
    add = rank.add_argument
    add("--forecasts", required=True, nargs="+", action="extend", metavar="COL", help="two or more")
    add("--null", choices=["average", "dominance"], default="average", help="default: average")
    _add_shared(rank, list(NAMED_SCORES), alpha=0.1)
    return top


def _add_shared(command: argparse.ArgumentParser, scores: list[str], alpha: float) -> None:
    add = command.add_argument
    add("file", metavar="FILE", help="CSV, TSV, xlsx or Parquet; - for standard input")
    add("--score", type=str.lower, choices=scores, default="brier", help="default: brier")
    add("--alpha", type=_checked(float, checks.level), default=alpha, help=f"default: {alpha}")
    add("--condition", metavar="COL", help="use only rows where this, known at issue, is true")
    add("--json", action="store_true", help="print JSON")
    add("--plot", metavar="FILE", help="also draw the result, as PNG, PDF or SVG")

    add = command.add_argument_group("outcomes").add_argument
    add("--outcome", required=True, metavar="COL", help="0/1, TRUE/FALSE or yes/no")
    add("--above", metavar="X", help="the event is outcome > X, a number or a column")
    add("--yes", action="append", default=[], metavar="LABEL", help="a label for the event")
    add("--no", action="append", default=[], metavar="LABEL", help="a label for its absence")

    add = command.add_argument_group("time").add_argument
    add("--time", metavar="COL", help="when each outcome came; without it, rows are in order")
    add(
        "--lag",
        type=_checked(int, lambda value: checks.whole("the lag", value)),
        default=1,
        metavar="N",
        help="how many steps ahead the forecasts were made (default: 1)",
    )
    add(
        "--step",
        help="what the lag counts, such as 6h, day, month or row (default: the times' own)",
    )
    add("--issued", metavar="COL", help="when each forecast was made, in place of --lag")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read dates such as 01/02/2024")

    add = command.add_argument_group("reading the file").add_argument
    add("--percent", nargs="*", metavar="COL", help="these forecasts, or all, run from 0 to 100")
    add("--missing", action="append", default=[], metavar="CODE", help="a code such as -999")
    add("--no-codes", action="store_true", help="amounts such as -999 are real")
    add("--decimal", choices=["point", "comma"], help="the decimal mark of amounts such as 1,234")
    add("--encoding", help="such as cp1250 (default: UTF-8 or UTF-16, else cp1252)")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--short-rows", action="store_true", help="rows may leave off empty cells at their end")
