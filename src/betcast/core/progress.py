"""A line on the terminal for as long as a long job runs. Where there is no terminal, nothing."""

import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

import attrs

#: Seconds before the line first appears, and between updates.
_PATIENCE, _PAUSE = 2.0, 0.25


@attrs.define
class Task:
    """A job or a part of one. It has `total` units of work, if they can be counted."""

    words: str
    total: float
    done: float = 0.0
    size: float = 0.0  #: of the piece in hand
    part: float = 0.0  #: how much of that piece is done
    inner: "Task | None" = None

    def begin(self, size: float = 1.0) -> None:
        """The last piece is done, and the next has this many units."""
        self.done, self.size, self.part = self.done + self.size, size, 0.0

    def share(self) -> float:
        if (inner := self.inner) is not None:
            self.part = max(self.part, inner.share())
        return (self.done + self.size * self.part) / self.total if self.total else self.part

    def status(self) -> str:
        if self.total:
            return f"{self.words}, {min(self.share(), 0.99):.0%}"
        return self.words if (inner := self.inner) is None else inner.status()


_current: ContextVar[Task | None] = ContextVar("task", default=None)


def _is_watched() -> bool:
    try:
        is_terminal = sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stream, or it is closed
        return False
    is_main = threading.current_thread() is threading.main_thread()
    return is_terminal and is_main and not os.environ.get("BETCAST_NO_PROGRESS")


def _show(job: Task, over: threading.Event) -> None:
    start, width = time.monotonic(), 0
    with suppress(OSError, ValueError):
        while not over.wait(_PAUSE if width else _PATIENCE):
            line = f"betcast: {job.status()} ({time.monotonic() - start:.0f} s)"
            line = line[: shutil.get_terminal_size().columns - 1]
            width = max(width, len(line))
            print(f"\r{line:<{width}}\r", end="", file=sys.stderr, flush=True)
        if width:
            print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def task(words: str, total: float = 0, *, quiet: bool = False) -> Iterator[Task]:
    """Mark some work. Tasks nest, and the outermost is shown unless it is `quiet`."""
    own, outer, line = Task(words, total), _current.get(), None
    if outer is not None:
        outer.inner = own
    elif not quiet and _is_watched():
        over = threading.Event()
        line = threading.Thread(target=_show, args=(own, over), daemon=True)
        line.start()
    token = _current.set(own)
    try:
        yield own
    finally:
        _current.reset(token)
        if outer is not None:
            outer.inner = None
        if line is not None:
            over.set()
            line.join()


def reach(part: float) -> None:
    """Say how much of the piece in hand is done."""
    if (own := _current.get()) is not None:
        own.part = part
