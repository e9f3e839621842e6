"""How a field of a monitor's state asks to be saved."""

from collections.abc import Callable

from betcast.core.types import State

#: For a field that is written only if it differs from its default.
OPTIONAL = {"optional": True}


def saved_as(write: Callable[[State], State], read: Callable[[State], State]) -> dict[str, object]:
    """For a field that has another form in the file, with the ways there and back."""
    return {"write": write, "read": read}
