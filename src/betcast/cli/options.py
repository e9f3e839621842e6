"""The commands, and their own options."""

import argparse
import math

from betcast import __version__
from betcast.cli import examples
from betcast.cli.arguments import Parser, checked
from betcast.cli.shared import add_approximate, add_deadline, add_shared
from betcast.core import checks
from betcast.mergers.accounts import LaggedAverage, Product
from betcast.mergers.base import Merger
from betcast.mergers.pooled import PooledBankroll
from betcast.scores.names import NAMED_SCORES

MERGERS: dict[str, Merger] = {
    "pooled": PooledBankroll(),
    "lagged-average": LaggedAverage(),
    "product": Product(),
}


def parser() -> argparse.ArgumentParser:
    top = Parser(prog="betcast", description="Compare forecasts by betting.", epilog=examples.TOP)
    top.add_argument("--version", action="version", version=f"betcast {__version__}")
    commands = top.add_subparsers(dest="command", required=True)

    def command(name: str, about: str) -> argparse.ArgumentParser:
        epilog = examples.of(name)
        return commands.add_parser(name, help=about, description=about.capitalize(), epilog=epilog)

    about = "is the challenger better than the benchmark?"
    compare = command("compare", about)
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
        type=checked(float, lambda value: checks.number("the weight", value, 0, 1)),
        metavar="W",
        help="bet on (1-W) benchmark + W challenger, in place of the default mixture",
    )
    add("--merger", choices=MERGERS, default="pooled", help="default: pooled")
    add_approximate(compare)
    add(
        "--margin",
        type=checked(float, lambda value: checks.number("the margin", value, 0, math.inf, "()")),
        metavar="X",
        help="a difference in mean scores that is too small to matter",
    )
    add(
        "--gate",
        action="store_true",
        help="exit with 0 only for the challenger; 3 undecided, 4 benchmark, 5 equivalent, "
        "6 the challenger with a warning",
    )
    add("--accept-warnings", action="store_true", help="with --gate, exit with 0 in place of 6")
    add_deadline(compare)
    add_shared(compare, [*NAMED_SCORES, "all"], alpha=0.05)

    about = "which of many forecasters may be the best?"
    rank = command("rank", about)
    add = rank.add_argument
    add("--forecasts", nargs="+", action="extend", metavar="COL", help="default: every model")
    add("--null", choices=["average", "dominance"], default="average", help="default: average")
    add_approximate(rank)
    add_deadline(rank)
    add_shared(rank, list(NAMED_SCORES), alpha=0.1)

    about = "how many outcomes, and how much time, will a comparison need?"
    plan = command("plan", about)
    add = plan.add_argument
    add("--benchmark", required=True, metavar="COL", help="its past forecasts")
    add("--challenger", required=True, metavar="COL", help="its past forecasts")
    add(
        "--truth",
        metavar="COL",
        help="the forecast to draw outcomes from (default: the challenger)",
    )
    count = checked(int, lambda value: checks.whole("it", value))
    add(
        "--horizon", type=count, metavar="N", help="the most rows to wait for (default: the file's)"
    )
    add("--replications", type=count, default=200, metavar="N", help="default: 200")
    add(
        "--seed",
        type=checked(int, lambda value: checks.whole("it", value, 0)),
        default=0,
        help="default: 0",
    )
    add_approximate(plan)
    add_deadline(plan)
    add_shared(
        plan,
        list(NAMED_SCORES),
        alpha=0.05,
        lacks=["--by", "--event", "--cluster", "--weight", "--as-of", "--plot"],
    )

    about = "is one forecaster calibrated?"
    single = command("calibration", about)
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
    add_deadline(single)
    add_shared(single, [], alpha=0.05, lacks=["--weight", "--cluster"])
    return top
