"""What to read from a table, and how."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple, get_args

import attrs
from attrs.validators import optional

from betcast.core import checks
from betcast.core.types import Column, KindName
from betcast.forecasts.quantile import read_levels
from betcast.tables.lists import listed

_COMPARISONS = ("above", "below", "at_least", "at_most")


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _texts(values: object) -> tuple[str, ...]:
    """One value, or several."""
    if values is None or isinstance(values, str) or not isinstance(values, Iterable):
        return () if values is None else (str(values),)
    return tuple(map(str, values))


def _labels(values: object) -> tuple[str, ...]:
    return _texts(listed(values) if isinstance(values, str) else values)


def _some_or_all(values: object) -> tuple[str, ...] | None:
    return None if values is None or values is False else () if values is True else _texts(values)


def _conditions(where: object) -> tuple[str, ...]:
    if isinstance(where, Mapping):
        return tuple(f"{name}={x}" for name, values in where.items() for x in _texts(values))
    return _texts(where)


def _levels(levels: Iterable[float] | None) -> tuple[float, ...] | None:
    return None if levels is None else tuple(read_levels(levels))


def _among(*options: str) -> checks.Validator[str]:
    return lambda _, field, value: checks.one_of(field.name, value, options)


class Threshold(NamedTuple):
    """What makes an event of an amount."""

    comparison: str
    limit: str  #: a number or a column

    @property
    def option(self) -> str:
        return "--" + self.comparison.replace("_", "-")


@attrs.frozen(kw_only=True)
class Request:
    """The command's options of the same names."""

    table: Column
    #: Each a column, a list of columns, a model, a constant or "climatology"; none for all.
    forecasts: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    outcome: str | None = attrs.field(default=None, converter=_text)
    observed: Column = None
    kind: KindName | None = attrs.field(
        default=None, validator=optional(_among(*get_args(KindName)))
    )
    labels: tuple[str, ...] = attrs.field(default=(), converter=_labels)
    levels: tuple[float, ...] | None = attrs.field(default=None, converter=_levels)
    odds: tuple[str, ...] | None = attrs.field(default=None, converter=_some_or_all)
    percent: tuple[str, ...] | None = attrs.field(default=None, converter=_some_or_all)
    above: str | None = attrs.field(default=None, converter=_text)
    below: str | None = attrs.field(default=None, converter=_text)
    at_least: str | None = attrs.field(default=None, converter=_text)
    at_most: str | None = attrs.field(default=None, converter=_text)
    yes: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    no: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    condition: str | None = attrs.field(default=None, converter=_text)
    weight: str | None = attrs.field(default=None, converter=_text)
    where: tuple[str, ...] = attrs.field(default=(), converter=_conditions)
    by: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    event: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    cluster: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    time: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    issued: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    lag: int | None = None
    delay: int = 0
    as_of: str | None = attrs.field(default=None, converter=_text)
    step: str | None = attrs.field(default=None, converter=_text)
    date_order: str | None = attrs.field(
        default=None, validator=optional(_among("dmy", "mdy", "ymd"))
    )
    model: str | None = attrs.field(default=None, converter=_text)
    value: str | None = attrs.field(default=None, converter=_text)
    part: str | None = attrs.field(default=None, converter=_text)
    target: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    missing: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    no_codes: bool = False
    decimal: Literal["point", "comma"] | None = attrs.field(
        default=None, validator=optional(_among("point", "comma"))
    )
    encoding: str | None = None
    sheet: str | None = None
    short_rows: bool = False

    def __attrs_post_init__(self) -> None:
        checks.whole("delay", self.delay, 0)
        checks.whole("lag", 1 if self.lag is None else self.lag)
        given = [Threshold(x, "").option for x in _COMPARISONS if getattr(self, x) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each define the event; choose one")
        if given and (self.yes or self.no):
            raise ValueError(
                f"{given[0]} is for amounts, and --yes and --no for labels; choose one"
            )

    @property
    def threshold(self) -> Threshold | None:
        given = (Threshold(name, getattr(self, name)) for name in _COMPARISONS)
        return next((x for x in given if x.limit is not None), None)

    @property
    def stated_kind(self) -> KindName | None:
        """The kind that the options name or imply."""
        return self.kind or ("categorical" if self.labels else "quantile" if self.levels else None)

    @property
    def is_real(self) -> bool:
        """Whether the outcomes are amounts."""
        return self.stated_kind not in {None, "binary", "categorical"}

    @property
    def has_amounts(self) -> bool:
        """Whether the outcomes' column holds amounts."""
        return self.is_real or self.threshold is not None

    def check_kind(self) -> None:
        """Refuse options that do not suit the kind, once the table has had its say."""
        chances, kind, threshold = (
            ("binary", "categorical"),
            self.stated_kind or "binary",
            self.threshold,
        )
        for option, is_given, kinds in (
            ("--labels", self.labels, ["categorical"]),
            ("--levels", self.levels, ["quantile"]),
            ("--odds", self.odds is not None, chances),
            ("--percent", self.percent is not None, chances),
            (threshold and threshold.option, threshold, ["binary"]),
            ("--yes or --no", self.yes or self.no, ["binary"]),
        ):
            if is_given and kind not in kinds:
                raise ValueError(f"{option} is not for {kind} forecasts; drop it")
        if kind == "categorical" and not self.labels:
            raise ValueError("classes need --labels, with the label of each forecast column")
