"""What to read from a file, and how."""

from collections.abc import Sequence
from functools import cached_property

import attrs

from betcast.core.text import quoted
from betcast.core.types import KindName
from betcast.forecasts.given import stem
from betcast.tables.lists import columns_in


@attrs.frozen(kw_only=True, slots=False)
class Request:
    """The command's options of the same names."""

    file: str
    outcome: str
    forecasts: Sequence[str]  #: each a column or, for a kind that takes several, a list of them
    _kind: KindName | None
    labels: Sequence[str] | None
    levels: Sequence[float] | None
    odds: Sequence[str] | None
    above: str | None
    yes: Sequence[str]
    no: Sequence[str]
    condition: str | None
    time: str | None
    issued: str | None
    lag: int
    step: str | None
    date_order: str | None
    percent: Sequence[str] | None
    missing: Sequence[str]
    no_codes: bool
    decimal: str | None
    encoding: str | None
    sheet: str | None
    short_rows: bool

    def __attrs_post_init__(self) -> None:
        if not self.time and (self.issued or self.step):
            raise ValueError("--issued and --step need --time, the column of the outcomes' times")
        if self.issued and (self.step or self.lag != 1):
            raise ValueError(
                "--issued already says when forecasts were made; drop --lag and --step"
            )
        if self.above is not None and (self.yes or self.no):
            raise ValueError("--above is for amounts, and --yes and --no for labels; choose one")
        self._check_kind()
        for option, names in (("--percent", self.percent), ("--odds", self.odds)):
            for name in set(names or ()) - {*self.forecasts, *self.forecast_columns}:
                raise ValueError(f"{option} takes forecast columns, got {quoted(name)}")
        for forecast in self.forecasts:
            if self.in_odds(forecast) and self.in_percent(forecast):
                raise ValueError(
                    f"{quoted(forecast)} cannot be both odds and percent; say whose are which, "
                    "as in --odds=COLUMN --percent COLUMN"
                )

    def _check_kind(self) -> None:
        chances = ("binary", "categorical")
        for option, is_given, kinds in (
            ("--labels", self.labels, ["categorical"]),
            ("--levels", self.levels, ["quantile"]),
            ("--odds", self.odds is not None, chances),
            ("--percent", self.percent is not None, chances),
            ("--above", self.above is not None, ["binary"]),
            ("--yes or --no", self.yes or self.no, ["binary"]),
        ):
            if is_given and self.kind not in kinds:
                raise ValueError(f"{option} is not for {self.kind} forecasts; drop it")
        if self.kind == "categorical" and not self.labels:
            raise ValueError("classes need --labels, with the label of each forecast column")
        option, each = ("--labels", self.labels) if self.labels else ("--levels", self.levels)
        for forecast, names in self.columns.items():
            if each and len(names) != len(each):
                raise ValueError(
                    f"{quoted(forecast)} must list a column for each of the {len(each)} {option}, "
                    f"got {len(names)}"
                )
            if self.outcome in names and self.is_real:
                raise ValueError(f"{quoted(forecast)} lists the outcome's own column; leave it out")

    @property
    def kind(self) -> KindName:
        implied: KindName = (
            "categorical" if self.labels else "quantile" if self.levels else "binary"
        )
        return self._kind or implied

    @property
    def is_real(self) -> bool:
        """Whether the outcomes are amounts."""
        return self.kind not in {"binary", "categorical"}

    @cached_property
    def columns(self) -> dict[str, list[str]]:
        """Each forecast's columns."""
        is_single = self.kind in {"binary", "point"}
        return {text: [text] if is_single else columns_in(text) for text in self.forecasts}

    @property
    def forecast_columns(self) -> list[str]:
        return [name for names in self.columns.values() for name in names]

    def name_of(self, forecast: str) -> str:
        """What its columns' names begin with, if that tells all the forecasters apart."""
        stems = {
            text: stem(names) if len(names) > 1 else text for text, names in self.columns.items()
        }
        is_clear = all(stems.values()) and len(set(stems.values())) == len(stems)
        return (stems[forecast] if is_clear else None) or forecast

    def _is_among(self, forecast: str, named: Sequence[str] | None) -> bool:
        return named is not None and (
            not named or bool({forecast, *self.columns[forecast]} & {*named})
        )

    def in_odds(self, forecast: str) -> bool:
        return self._is_among(forecast, self.odds)

    def in_percent(self, forecast: str) -> bool:
        return self._is_among(forecast, self.percent)
