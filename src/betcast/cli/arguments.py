"""How the words of a command line are read."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, TypeVar

from betcast.core import checks
from betcast.core.messages import as_message
from betcast.core.text import quoted
from betcast.core.types import Range
from betcast.diagnostics.results import OPTION_REPEATED
from betcast.forecasts.quantile import HUB_LEVELS, read_levels

T = TypeVar("T")


class UsageError(ValueError):
    """The command was called wrongly."""


class _Last(argparse.Action):
    """An action that stores an option's last value, with a note if that overrides another."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        options: argparse.Namespace,
        value: object,
        name: str | None = None,
    ) -> None:
        seen = vars(options).setdefault("seen", {})
        if seen.get(self.dest, value) != value:
            options.notes += (OPTION_REPEATED(flag=name, last=value, earlier=seen[self.dest]),)
        seen[self.dest] = value
        setattr(options, self.dest, value)


class Parser(argparse.ArgumentParser):
    """A parser that raises a `UsageError` where argparse would exit."""

    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings
        )
        self.register("action", None, _Last)
        self.set_defaults(notes=())

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def checked(convert: Callable[[str], object], check: Callable[[Any], T]) -> Callable[[str], T]:
    """An argparse type that converts a word if it can, and then lets the library check it."""

    def read(text: str) -> T:
        try:
            value = convert(text)
        except ValueError:
            value = text
        try:
            return check(value)
        except ValueError as error:
            raise argparse.ArgumentTypeError(as_message(error).worded_for("command")) from None

    return read


def integer(name: str, least: int = 1) -> Callable[[str], int]:
    """An argparse type for a whole number. Its errors call the option `name`."""
    return checked(int, lambda value: checks.whole(name, value, least))


def number(name: str, low: float, high: float, brackets: str) -> Callable[[str], float]:
    """An argparse type for a number in an interval. Its errors call the option `name`."""
    return checked(float, lambda value: checks.number(name, value, low, high, brackets))


def _numbers(text: str) -> list[float | None]:
    try:
        return [float(item) if item.strip() else None for item in text.split(",")]
    except ValueError:
        raise ValueError(f"expected numbers with commas between them, got {quoted(text)}") from None


def read_range(text: str) -> Range | None:
    """Read the value of `--range`."""
    if re.search(r"\d,0\d\d(?!\d)", text):  # as in -1,000, which would run from -1 to 0
        raise ValueError(f"the comma in {quoted(text)} may mark thousands; write 1,000 as 1000")
    try:
        return checks.outcome_range(_numbers(text))
    except ValueError:
        raise ValueError(f"expected LOW,HIGH such as 0,100, got {quoted(text)}") from None


def read_level_list(text: str) -> list[float]:
    """Read the value of `--levels`."""
    if text == "hub":
        return list(HUB_LEVELS)
    return read_levels([level or 0.0 for level in _numbers(text)])


def joined(arguments: Sequence[str]) -> list[str]:
    """The arguments, with two forms rewritten that argparse would misread.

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
