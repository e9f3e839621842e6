"""The files that `--plot` and `--report` write, and the exit status of `--gate`."""

import os
import shlex
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import betcast as bc
from betcast.core.extras import require
from betcast.core.text import printable
from betcast.core.types import Column

_ENDINGS = {"plot": (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps"), "report": (".html", ".htm")}
STATUS = {"challenger": 0, "undecided": 3, "benchmark": 4, "equivalent": 5}
IN_DOUBT = 6


def check(options: Namespace) -> None:
    """Refuse, before any work is done, a file that could not be written."""
    sources = list(filter(os.path.exists, [options.file, options.observed or ""]))
    for option, endings in _ENDINGS.items():
        if (path := getattr(options, option)) is None:
            continue
        require("matplotlib", "plot")
        target = Path(path)
        if target.suffix.lower() not in endings:
            raise ValueError(f"--{option} must end in one of {', '.join(endings)}, got {path}")
        if not target.parent.is_dir():
            raise ValueError(
                f"--{option} {path} is in a folder that does not exist; create it first"
            )
        if target.exists() and any(map(target.samefile, sources)):
            raise ValueError(f"--{option} names the input file; choose another name")


def write(found: bc.Result, options: Namespace) -> None:
    if options.plot:
        from betcast.report import figures

        figure = figures.drawn(found, require("matplotlib.figure", "plot").Figure)
        figure.savefig(options.plot, dpi=150)
    if options.report:
        found.to_html(options.report)


def as_typed(arguments: Sequence[str]) -> str:
    """The command, for a POSIX shell."""
    words = (" \\\n    " if x.startswith("--") else " " for x in arguments)
    each = zip(words, map(shlex.quote, arguments), strict=True)
    return "betcast" + "".join(gap + printable(word) for gap, word in each)


def status(found: Column, options: Namespace) -> int:
    """Nobody reads what a gate prints, so a warning keeps it shut."""
    if not getattr(options, "gate", False):
        return 0
    if (
        found.decision == "challenger"
        and not options.accept_warnings
        and found.document()["warnings"]
    ):
        return IN_DOUBT
    return STATUS[found.decision]
