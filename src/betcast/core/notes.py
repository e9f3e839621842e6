"""Notes on a result. Those that put its validity in doubt are also warnings."""

import inspect
import warnings
from collections.abc import Iterable


class ValidityWarning(UserWarning):
    """The result may look sound and not be. The same words are in its `notes`."""


class Doubt(str):
    """A note that threatens validity."""

    __slots__ = ()


def warn_of(notes: Iterable[str]) -> None:
    """Warn of each `Doubt`, at the line of the user's program."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("betcast."):
        frame, level = frame.f_back, level + 1
    for note in notes:
        if isinstance(note, Doubt):
            warnings.warn(str(note), ValidityWarning, stacklevel=level)
