"""The `betcast` command: a thin layer on the library."""

import io
import os
import sys
from argparse import Namespace
from collections.abc import Sequence

from betcast.cli.arguments import UsageError, joined
from betcast.cli.options import parser
from betcast.core.extras import require
from betcast.core.messages import as_message
from betcast.core.text import printable


def _decode(options: Namespace) -> None:
    """Read names as UTF-8 where the console's own encoding could not. Paths stay as they are."""

    def decoded(value: object) -> object:
        if isinstance(value, str) and any("\udc80" <= char <= "\udcff" for char in value):
            raw = os.fsencode(value)
            return raw.decode("utf-8" if raw.decode(errors="ignore").encode() == raw else "latin-1")
        return list(map(decoded, value)) if isinstance(value, list) else value

    for name in vars(options).keys() - {"files", "observed", "plot", "report"}:
        setattr(options, name, decoded(getattr(options, name)))


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. A user's mistake gives one line, and a status other than 0."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        typed = list(sys.argv[1:] if arguments is None else arguments)
        options = parser().parse_args(joined(typed), Namespace(typed=typed))
        _decode(options)
        require("polars", "cli")
        from betcast.cli import commands

        text, status = commands.run(options)
        print(text, flush=True)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader has gone, and Python would report that again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, ImportError, MemoryError) as error:
        message = (
            as_message(error).worded_for("command") or "there is not enough memory for this file"
        )
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        print(f"betcast: {printable(message)}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    return status
