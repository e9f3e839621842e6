"""Stopping rules, which decide when to place no more bets."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

import attrs
import numpy as np

from betcast.core import checks
from betcast.core.types import Floats, Ints, Mask

#: The tolerance on the log scale, so that an e-value that equals a limit is sure to reach it.
ROUNDING = 1e-13


@attrs.frozen(eq=False, kw_only=True)
class Progress:
    """What a stopping rule sees: flat arrays, with an entry for each moment to judge.

    Attributes:
        log_value: The log e-process, with open bets counted as lost.
        log_settled_value: The same with open bets at cost.
        n_outcomes: How many rows have settled, with or without a bet.
    """

    log_value: Floats
    log_settled_value: Floats
    n_outcomes: Ints
    _find_largest: Callable[[], Floats] = attrs.field(repr=False)

    @property
    def largest_open_stake(self) -> Floats:
        """The largest λ among the open bets, or 0 if there are none."""
        return self._find_largest()


class StoppingRule(ABC):
    """Decides, after each outcome, whether to stop betting. Open bets still settle.

    Subclasses write `should_stop`. A rule may use everything observed so far, but nothing later,
    so each answer must depend on its own entry of the progress alone. That makes it a stopping
    time, and the e-value stays valid. `a | b` stops when either rule does.
    Test a rule with `betcast.testing.check_stopping_rule`.
    """

    @abstractmethod
    def should_stop(self, progress: Progress) -> Mask:
        """A boolean for each entry of `progress`."""

    def __or__(self, other: "StoppingRule") -> "StoppingRule":
        if not isinstance(other, StoppingRule):
            return NotImplemented
        return AnyOf((self, other))


def checked_stops(rule: StoppingRule, progress: Progress) -> Mask:
    """Ask the rule whether to stop at each entry of `progress`, and check its answers."""
    answers = np.asarray(rule.should_stop(progress))
    if answers.dtype != bool or answers.shape != progress.log_value.shape:
        raise ValueError(
            f"{type(rule).__name__}.should_stop must return a boolean for each entry, shape "
            f"{progress.log_value.shape}, got {answers.dtype} of shape {answers.shape}"
        )
    return answers


def first_true(mask: Mask) -> Ints:
    """For each row of `mask`, the index of its first True, or −1 if it has none."""
    if not mask.shape[1]:
        return np.full(len(mask), -1)
    return np.where(mask.any(axis=1), mask.argmax(axis=1), -1)


def reaches(log_value: Floats, alpha: float) -> Mask:
    """Whether the e-value, given as its log, is at least 1/α."""
    return log_value >= -math.log(alpha) - ROUNDING


def _rules(values: Iterable[StoppingRule]) -> tuple[StoppingRule, ...]:
    rules = checks.sequence("rules", values)
    for rule in rules:
        checks.instance("each rule", rule, StoppingRule)
    return rules


@attrs.frozen
class AnyOf(StoppingRule):
    """Stop when any of the rules does. `a | b` makes this."""

    rules: tuple[StoppingRule, ...] = attrs.field(converter=_rules)

    def should_stop(self, progress: Progress) -> Mask:
        return np.asarray(np.any([checked_stops(rule, progress) for rule in self.rules], axis=0))

    def __repr__(self) -> str:
        return " | ".join(map(repr, self.rules))


@attrs.frozen
class Threshold(StoppingRule):
    """Stop once the evidence is at least 1/α even if every open bet is lost.

    Args:
        alpha: The significance level.
    """

    alpha: float = attrs.field(converter=checks.level)

    def should_stop(self, progress: Progress) -> Mask:
        return reaches(progress.log_value, self.alpha)


@attrs.frozen
class LagCorrectedThreshold(StoppingRule):
    """Stop once e_t × (1 − the largest open λ) is at least 1/α: Henzi & Ziegel's τ(α, h).

    It never stops before `Threshold`. With `LaggedAverage` that follows from the formula; with
    other mergers, where open bets can cost more than that, it also waits for `Threshold`.

    Args:
        alpha: The significance level.
    """

    alpha: float = attrs.field(converter=checks.level)

    def should_stop(self, progress: Progress) -> Mask:
        if not np.count_nonzero(plain := reaches(progress.log_value, self.alpha)):
            return plain
        with np.errstate(all="ignore"):
            corrected = progress.log_settled_value + np.log1p(-progress.largest_open_stake)
        return reaches(np.fmin(corrected, progress.log_value), self.alpha)


def is_built_in(rule: StoppingRule | None) -> bool:
    """Whether the rule runs none of the user's code."""
    if isinstance(rule, AnyOf) and not all(map(is_built_in, rule.rules)):
        return False
    return rule is None or rule.should_stop.__module__ == __name__


def stopping_level(rule: object) -> float | None:
    """The significance level at which a rule stops, if it has one."""
    if isinstance(rule, AnyOf):
        return max(filter(None, map(stopping_level, rule.rules)), default=None)
    return rule.alpha if isinstance(rule, Threshold | LagCorrectedThreshold) else None


def _count(value: int) -> int:
    return checks.whole("n", value)


@attrs.frozen
class Horizon(StoppingRule):
    """Stop once `n` rows have settled. Bets that are open by then still count.

    Args:
        n: The number of rows, with or without a bet.
    """

    n: int = attrs.field(converter=_count)

    def should_stop(self, progress: Progress) -> Mask:
        return progress.n_outcomes >= self.n


@attrs.frozen
class Futility(StoppingRule):
    """Give up once the evidence, with open bets at cost, has fallen to `level`.

    Giving up is no evidence for the benchmark.

    Args:
        level: An e-value in (0, 1).
    """

    level: float = attrs.field(converter=checks.as_float, validator=checks.in_range(0, 1, "()"))

    def should_stop(self, progress: Progress) -> Mask:
        return progress.log_settled_value <= math.log(self.level) + ROUNDING
