"""How the words of a command line are read."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, TypeVar

from betcast.core import checks
from betcast.core.text import quoted
from betcast.core.types import Range
from betcast.diagnostics.results import OPTION_REPEATED
from betcast.forecasts.quantile import HUB_LEVELS, read_levels

T = TypeVar("T")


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
            last, earlier = quoted(value), quoted(given[self.dest])
            options.overridden += (OPTION_REPEATED(flag=name, last=last, earlier=earlier),)
        given[self.dest] = value
        setattr(options, self.dest, value)


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings
        )
        self.register("action", None, _Last)
        self.set_defaults(overridden=())

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def checked(convert: Callable[[str], object], check: Callable[[Any], T]) -> Callable[[str], T]:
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


def read_range(text: str) -> Range | None:
    try:
        return checks.outcome_range(_numbers(text))
    except ValueError:
        raise ValueError(f"expected LOW,HIGH such as 0,100, got {quoted(text)}") from None


def level_list(text: str) -> list[float]:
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
