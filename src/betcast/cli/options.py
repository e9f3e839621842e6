"""The command's options."""

import argparse
import datetime as dt
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, TypeVar

from betcast import __version__
from betcast.core import checks
from betcast.core.text import quoted
from betcast.core.types import KindName, Range
from betcast.forecasts.quantile import HUB_LEVELS, read_levels
from betcast.mergers.accounts import LaggedAverage, Product
from betcast.mergers.base import Merger
from betcast.mergers.pooled import PooledBankroll
from betcast.scores.names import NAMED_SCORES
from betcast.strategies.deadline import Deadline
from betcast.tables.lists import listed

T = TypeVar("T")

_KINDS: dict[str, KindName] = {
    "binary": "binary",
    "categorical": "categorical",
    "quantile": "quantile",
    "quantiles": "quantile",
    "ensemble": "ensemble",
    "point": "point",
}

MERGERS: dict[str, Merger] = {
    "pooled": PooledBankroll(),
    "lagged-average": LaggedAverage(),
    "product": Product(),
}


class UsageError(ValueError):
    """The command was called wrongly."""


class _Last(argparse.Action):
    """Stores an option's last value, and notes any earlier one that this overrides."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        options: argparse.Namespace,
        value: object,
        name: str | None = None,
    ) -> None:
        given = vars(options).setdefault("given", {})
        if self.dest in given and given[self.dest] != value:
            options.overridden += (
                f"{name} was given twice: {quoted(value)} counts, "
                f"and {quoted(given[self.dest])} does not.",
            )
        given[self.dest] = value
        setattr(options, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **settings)
        self.register("action", None, _Last)
        self.set_defaults(overridden=())

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def _checked(convert: Callable[[str], object], check: Callable[[Any], T]) -> Callable[[str], T]:
    def read(text: str) -> T:
        try:
            value = convert(text)
        except ValueError:
            value = text
        try:
            return check(value)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def _numbers(text: str) -> list[float | None]:
    try:
        return [float(item) if item.strip() else None for item in text.split(",")]
    except ValueError:
        raise ValueError(f"expected numbers with commas between them, got {quoted(text)}") from None


def _range(text: str) -> Range | None:
    try:
        return checks.outcome_range(_numbers(text))
    except ValueError:
        raise ValueError(f"expected LOW,HIGH such as 0,100, got {quoted(text)}") from None


def _levels(text: str) -> list[float]:
    return (
        list(HUB_LEVELS)
        if text == "hub"
        else read_levels([level or 0.0 for level in _numbers(text)])
    )


def joined(arguments: Sequence[str]) -> list[str]:
    """The arguments, with the two forms that argparse would misread put as it takes them.

    A range may begin with a minus sign, and a bare `--odds` must not swallow the file's name.
    """
    result: list[str] = []
    for word in arguments:
        if result[-1:] in (["--range"], ["--labels"]) and re.match(r"-([\d.]|inf)", word):
            result[-1] += f"={word}"
        elif result[-1:] == ["--odds="] and word in {"benchmark", "challenger"}:
            result[-1] += word
        else:
            result.append("--odds=" if word == "--odds" else word)
    return result


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="betcast", description="Compare forecasts by betting.")
    top.add_argument("--version", action="version", version=f"betcast {__version__}")
    commands = top.add_subparsers(dest="command", required=True)

    about = "is the challenger better than the benchmark?"
    compare = commands.add_parser("compare", help=about, description=about.capitalize())
    add = compare.add_argument
    add(
        "--benchmark",
        required=True,
        metavar="COL",
        help="the forecast you have: a column, a model, a constant or climatology",
    )
    add("--challenger", required=True, metavar="COL", help="the forecast that may be better")
    add(
        "--alternative",
        type=_checked(float, lambda value: checks.number("the weight", value, 0, 1)),
        metavar="W",
        help="bet on (1-W) benchmark + W challenger, in place of the default mixture",
    )
    add("--merger", choices=MERGERS, default="pooled", help="default: pooled")
    add(
        "--approximate",
        action="store_true",
        help="an interval that needs no --range, but holds only in large samples",
    )
    _add_deadline(compare)
    _add_shared(compare, [*NAMED_SCORES, "all"], alpha=0.05)

    about = "which of many forecasters may be the best?"
    rank = commands.add_parser("rank", help=about, description=about.capitalize())
    add = rank.add_argument
    add("--forecasts", nargs="+", action="extend", metavar="COL", help="default: every model")
    add("--null", choices=["average", "dominance"], default="average", help="default: average")
    _add_shared(rank, list(NAMED_SCORES), alpha=0.1)

    about = "how many outcomes, and how much time, will a comparison need?"
    plan = commands.add_parser("plan", help=about, description=about.capitalize())
    add = plan.add_argument
    add("--benchmark", required=True, metavar="COL", help="its past forecasts")
    add("--challenger", required=True, metavar="COL", help="its past forecasts")
    add(
        "--truth",
        metavar="COL",
        help="the forecast to draw outcomes from (default: the challenger)",
    )
    count = _checked(int, lambda value: checks.whole("it", value))
    add(
        "--horizon", type=count, metavar="N", help="the most rows to wait for (default: the file's)"
    )
    add("--replications", type=count, default=200, metavar="N", help="default: 200")
    add(
        "--seed",
        type=_checked(int, lambda value: checks.whole("it", value, 0)),
        default=0,
        help="default: 0",
    )
    _add_deadline(plan)
    _add_shared(plan, list(NAMED_SCORES), alpha=0.05, draws=False)

    about = "is one forecaster calibrated?"
    single = commands.add_parser("calibration", help=about, description=about.capitalize())
    add = single.add_argument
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
    _add_deadline(single)
    _add_shared(single, [], alpha=0.05)
    return top


def _deadline(text: str) -> object:
    if text.isdigit() or text == "end":
        return text if text == "end" else int(text)
    return dt.date.fromisoformat(text) if len(text) == 10 else dt.datetime.fromisoformat(text)


def _add_deadline(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--deadline",
        type=_checked(_deadline, lambda value: Deadline(value).n),
        metavar="WHEN",
        help="aim at an answer by this row, this date (2025-06-30), or the end of the table",
    )


def _add_shared(
    command: argparse.ArgumentParser, scores: list[str], alpha: float, draws: bool = True
) -> None:
    add = command.add_argument
    add(
        "file", metavar="FILE", help="a table, a hub's model-output folder, or - for standard input"
    )
    if scores:
        add("--score", type=str.lower, choices=scores, help="default: that of the kind")
    add("--alpha", type=_checked(float, checks.level), default=alpha, help=f"default: {alpha}")
    add("--condition", metavar="COL", help="use only rows where this, known at issue, is true")
    add("--weight", metavar="COL", help="each row's weight in the averages, known at issue")
    add("--where", action="append", metavar="COL=VALUE", help="pick rows; also <, >, <=, >= and !=")
    add("--by", action="append", metavar="COL", help="a result for each group of rows")
    add("--json", action="store_true", help="print JSON")
    if draws:
        add("--plot", metavar="FILE", help="also draw the result, as PNG, PDF or SVG")

    about = "Classes, quantiles and members take a list of columns: H,D,A or p1..p50."
    add = command.add_argument_group("kinds of forecast", about).add_argument
    add(
        "--kind",
        type=lambda text: _KINDS.get(text.lower(), text),
        choices=dict.fromkeys(_KINDS.values()),
        help="default: as --labels or --levels imply, else binary",
    )
    add("--labels", type=_checked(str, listed), metavar="A,B,C", help="the class of each column")
    add(
        "--levels",
        type=_checked(str, _levels),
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
            type=_checked(str, _range),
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
        type=_checked(int, lambda value: checks.whole("the lag", value)),
        metavar="N",
        help="how many steps ahead the forecasts were made (default: a long table's own, or 1)",
    )
    add(
        "--delay",
        type=_checked(int, lambda value: checks.whole("the delay", value, 0)),
        default=0,
        metavar="N",
        help="how many steps late outcomes are reported, on top of the lag",
    )
    add("--event", action="append", metavar="COL", help="rows that share this settle together")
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
    add("--as-of", metavar="WHEN", help="the time at which to look (default: the table's latest)")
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
