"""Show a progress line while a long job runs, if standard error is a terminal."""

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
_DELAY, _REFRESH = 2.0, 0.25


@attrs.define
class Task:
    """A job or a part of one. It has `total` units of work, if they can be counted."""

    words: str
    total: float
    done: float = 0.0
    size: float = 0.0  #: The units of work in the current piece.
    part: float = 0.0  #: The fraction of that piece that is done.
    inner: "Task | None" = None

    def begin(self, size: float = 1.0) -> None:
        """Finish the current piece of work, and begin one of `size` units."""
        self.done, self.size, self.part = self.done + self.size, size, 0.0

    def share(self) -> float:
        """The fraction of the work that is done."""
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
    except (AttributeError, ValueError):  # There is no stream, or it is closed.
        return False
    is_main = threading.current_thread() is threading.main_thread()
    return is_terminal and is_main and not os.environ.get("BETCAST_NO_PROGRESS")


def _show(job: Task, finished: threading.Event) -> None:
    start, width = time.monotonic(), 0
    with suppress(OSError, ValueError):
        while not finished.wait(_REFRESH if width else _DELAY):
            line = f"betcast: {job.status()} ({time.monotonic() - start:.0f} s)"
            line = line[: shutil.get_terminal_size().columns - 1]
            width = max(width, len(line))
            print(f"\r{line:<{width}}\r", end="", file=sys.stderr, flush=True)
        if width:
            print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def task(words: str, total: float = 0, *, quiet: bool = False) -> Iterator[Task]:
    """Report progress on the work inside. Only the outermost task is shown, unless `quiet`."""
    current, outer, printer = Task(words, total), _current.get(), None
    if outer is not None:
        outer.inner = current
    elif not quiet and _is_watched():
        finished = threading.Event()
        printer = threading.Thread(target=_show, args=(current, finished), daemon=True)
        printer.start()
    token = _current.set(current)
    try:
        yield current
    finally:
        _current.reset(token)
        if outer is not None:
            outer.inner = None
        if printer is not None:
            finished.set()
            printer.join()


def reach(part: float) -> None:
    """Report the fraction that is done of the innermost task's current piece."""
    if (current := _current.get()) is not None:
        current.part = part
