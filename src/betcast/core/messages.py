"""Messages that keep their fields, so that each interface can word them in its own terms.

A `Message` is a string, worded for Python's callers. It also remembers which of its parts name an
argument or a row. The command words it with flags, and a table or a monitor replaces its rows with
their own line numbers or keys. Nobody has to search a finished sentence.

An `InputError` is a `ValueError` that carries a message.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from string import Formatter
from typing import Literal, Self, TypeAlias

import attrs

from betcast.core.text import quoted

Interface: TypeAlias = Literal["python", "command"]

#: The arguments whose flag is not simply their own name.
_FLAGS = {"outcome_range": "range", "weights": "weight", "resolved": "time", "steps": "time"}


@attrs.frozen
class Argument:
    """An argument that a sentence is about: `wait` in Python, and `--wait` in the command."""

    name: str

    @property
    def flag(self) -> str:
        return "--" + _FLAGS.get(self.name, self.name).replace("_", "-")

    def worded_for(self, interface: Interface) -> str:
        return self.name if interface == "python" else self.flag

    def __str__(self) -> str:
        return self.worded_for("python")


@attrs.frozen
class Option(Argument):
    """An argument that the user is told to pass: `time='date'` in Python, or `--time 'date'`."""

    value: str | float | bool | None = None

    def worded_for(self, interface: Interface) -> str:
        value = "" if self.value is None else repr(self.value)
        if interface == "python":
            return f"{self.name}={value}"
        return f"{self.flag} {value}" if value and self.value is not True else self.flag


@attrs.frozen
class Wording:
    """Words that differ between the interfaces by more than the spelling of an argument."""

    python: str
    command: str

    def worded_for(self, interface: Interface) -> str:
        return self.python if interface == "python" else self.command

    def __str__(self) -> str:
        return self.python


@attrs.frozen
class Row:
    """A row of the arrays, and the index of its series if there are several."""

    index: int
    series: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"row {self.index}" + (f" of series {list(self.series)}" if self.series else "")


class Message(str):
    """A template for `str.format`, filled in with fields that it keeps.

    In the template, `{argument.wait}` and `{option.wait}` stand for `Argument("wait")` and
    `Option("wait")`. `{name!r}` quotes a user's value, and `{count:#row}` gives "1 row" or
    "1,200 rows".

    Users' text must be passed as a field, and never as part of the template. An f-string or `+`
    gives a plain string, so make one message a field of another to join them.

    Examples:
        >>> message = Message("{row} has no outcome; pass {option.wait}", row=Row(3))
        >>> print(message)
        row 3 has no outcome; pass wait=
        >>> print(message.worded_for("command"))
        row 3 has no outcome; pass --wait
    """

    fields: Mapping[str, object]
    _parts: tuple[object, ...]

    def __new__(cls, template: str, /, **fields: object) -> Self:
        return cls._from_parts(tuple(_parse(template, fields)), fields)

    @classmethod
    def _from_parts(cls, parts: tuple[object, ...], fields: Mapping[str, object]) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        message._parts, message.fields = parts, fields
        return message

    @classmethod
    def joined(cls, separator: str, items: Iterable[object]) -> Self:
        """`separator.join(items)`, keeping the fields of the items."""
        parts = [part for item in items for part in (separator, item)]
        return cls._from_parts(tuple(parts[1:]), {})

    def substituted(self, substitute: Callable[[object], object]) -> Self:
        """The same message, with `substitute` applied to each argument, wording and row in it."""

        def apply(part: object) -> object:
            if isinstance(part, Message):
                return part.substituted(substitute)
            return substitute(part) if isinstance(part, Argument | Wording | Row) else part

        fields = {name: apply(value) for name, value in self.fields.items()}
        message = self._from_parts(tuple(map(apply, self._parts)), fields)
        vars(message).update(vars(self) | vars(message))
        return message

    def worded_for(self, interface: Interface) -> Self:
        """The same message, with its arguments spelled as that interface spells them."""
        return self.substituted(
            lambda part: (
                part.worded_for(interface) if isinstance(part, Argument | Wording) else part
            )
        )

    def with_rows(self, describe: Callable[[Row], object]) -> Self:
        """The same message, with each row replaced by what `describe` calls it."""
        return self.substituted(lambda part: describe(part) if isinstance(part, Row) else part)

    def __reduce__(self) -> tuple[object, ...]:
        return self._from_parts, (self._parts, self.fields), vars(self)


def _parse(template: str, fields: Mapping[str, object]) -> Iterator[object]:
    for literal, name, spec, conversion in Formatter().parse(template):
        yield literal
        if name is None:
            continue
        prefix, _, argument = name.partition(".")
        if argument:
            yield {"argument": Argument, "option": Option}[prefix](argument)
        elif conversion:
            yield quoted(fields[name])
        elif spec and spec.startswith("#"):
            yield f"{fields[name]:,} {spec[1:]}" + ("" if fields[name] == 1 else "s")
        else:
            yield format(fields[name], spec) if spec else fields[name]


class InputError(ValueError):
    """Bad input, in words that name an argument or a row. It takes a `Message`, or builds one."""

    def __init__(self, template: str, /, **fields: object) -> None:
        super().__init__(template if isinstance(template, Message) else Message(template, **fields))


def as_message(source: str | BaseException) -> Message:
    """The message of an error or a string. Plain text becomes a message without arguments."""
    if isinstance(source, BaseException):
        carried = source.args[0] if len(source.args) == 1 else None
        source = carried if isinstance(carried, Message) else str(source)
    return source if isinstance(source, Message) else Message("{text}", text=source)
