"""The commands, and the options that only one of them has."""

import math
from functools import partial

from betcast import __version__
from betcast.cli import examples
from betcast.cli.arguments import Parser, integer, number
from betcast.cli.shared import add_approximate, add_deadline, add_shared
from betcast.mergers.accounts import LaggedAverage, Product
from betcast.mergers.base import Merger
from betcast.mergers.pooled import PooledBankroll
from betcast.scores.names import NAMED_SCORES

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
    add_approximate(command)
    about = "a difference in mean scores that is too small to matter"
    add("--margin", type=number("the margin", 0, math.inf, "()"), metavar="X", help=about)
    add(
        "--gate",
        action="store_true",
        help="exit with 0 only for the challenger; 3 undecided, 4 benchmark, 5 equivalent, "
        "6 the challenger with a warning",
    )
    add("--accept-warnings", action="store_true", help="with --gate, exit with 0 in place of 6")
    add_deadline(command)
    add_shared(command, [*NAMED_SCORES, "all"])


def _add_rank(command: Parser) -> None:
    add = command.add_argument
    add("--forecasts", nargs="+", action="extend", metavar="COL", help="default: every model")
    add("--null", choices=["average", "dominance"], default="average", help="default: average")
    add_approximate(command)
    add_deadline(command)
    add_shared(command, list(NAMED_SCORES), alpha=0.1)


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
    add_approximate(command)
    add_deadline(command)
    lacks = ["--by", "--event", "--cluster", "--weight", "--as-of", "--plot"]
    add_shared(command, list(NAMED_SCORES), lacks=lacks)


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
    add_deadline(command)
    add_shared(command, [], lacks=["--weight", "--cluster"])
