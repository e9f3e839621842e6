"""The files that `--plot` and `--report` write, and the exit status of `--gate`."""

import os
import shlex
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from betcast.cli.arguments import UsageError
from betcast.core.extras import require
from betcast.core.files import replace_whole
from betcast.core.text import printable
from betcast.diagnostics.base import is_warning
from betcast.report.figures import as_picture
from betcast.results.base import Result, as_html

_ENDINGS = {"plot": (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps"), "report": (".html", ".htm")}
_STATUS = {"challenger": 0, "undecided": 3, "benchmark": 4, "equivalent": 5}
_CHALLENGER_WITH_WARNING = 6


def check(options: Namespace) -> None:
    """Refuse, before any work is done, a file that could not be written."""
    asked = [name for name in ("gate", *_ENDINGS) if getattr(options, name, None)]
    if options.explain and asked:
        raise UsageError(f"--explain runs no analysis, so it takes no --{asked[0]}; drop one")
    sources = list(filter(os.path.exists, [*options.files, options.observed or ""]))
    for name, endings in _ENDINGS.items():
        if (path := getattr(options, name, None)) is None:
            continue
        require("matplotlib", "plot")
        target = Path(path)
        if target.suffix.lower() not in endings:
            raise ValueError(f"--{name} must end in one of {', '.join(endings)}, got {path}")
        if not target.parent.is_dir():
            raise ValueError(f"--{name} {path} is in a folder that does not exist; create it first")
        if target.exists() and any(map(target.samefile, sources)):
            raise ValueError(f"--{name} names the input file; choose another name")


def write(result: Result, options: Namespace) -> None:
    """Write any plot and report. Both are drawn first, so that a failure to draw spoils neither."""
    contents: dict[str, str | bytes] = {}
    if options.plot:
        contents[options.plot] = as_picture(result.panels(), Path(options.plot).suffix[1:].lower())
    if options.report:
        contents[options.report] = as_html(result, "command")
    for path, content in contents.items():
        replace_whole(path, content)


def as_typed(arguments: Sequence[str]) -> str:
    """The command line for a POSIX shell, with each option on a line of its own."""
    return "betcast" + "".join(
        (" \\\n    " if word.startswith("--") else " ") + printable(shlex.quote(word))
        for word in arguments
    )


def status(result: Result, options: Namespace) -> int:
    """The exit status. Nobody reads what a gate prints, so a warning keeps it from giving 0."""
    if not getattr(options, "gate", False):
        return 0
    decision, is_in_doubt = result.document()["decision"], any(map(is_warning, result.diagnostics))
    if decision == "challenger" and is_in_doubt and not options.accept_warnings:
        return _CHALLENGER_WITH_WARNING
    return _STATUS[str(decision)]
