"""A comparison in plain words: who is better, by how much, how sure that is, and what to do."""

import math
from collections.abc import Mapping

import attrs

from betcast.confidence_sequences.factors import Interval
from betcast.core.text import counted
from betcast.results.decision import Decision, DecisionRule, IntervalName, roughly, span_of

#: For each interval, what printed results call it, and when it holds.
LABELS: dict[IntervalName, str] = {
    "exact": "exact",
    "approximate": "approximate",
    "fixed_sample": "fixed-sample",
}
HOLDS: dict[IntervalName, str] = {
    "exact": "at any sample size, however often you look",
    "approximate": "in large samples, however often you look",
    "fixed_sample": "in large samples, at one look",
}
#: The word for how sure a finding of each interval is, with the space that follows it.
HEDGES: dict[IntervalName, str] = {
    "exact": "",
    "approximate": "very probably ",
    "fixed_sample": "probably ",
}
_RELEASE = "Fill it in or set a wait"
UNLESS_RARE = ", unless a rare, very large error may be missing from the data"


def confidence(alpha: float) -> str:
    """Such as "95%"."""
    return f"{100 * (1 - alpha):.10g}%"


def guarantee_line(interval: IntervalName, rule: DecisionRule) -> tuple[str, str]:
    """A labelled line on when one of the three intervals, or its set of forecasters, holds."""
    level = confidence(rule.alpha_of(interval))
    return LABELS[interval].capitalize(), f"It holds {HOLDS[interval]}, with {level} confidence."


def percentage(share: float) -> str:
    """A share from 0 to 1, with as many digits as a reader needs."""
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{share:.0%}" if share >= 0.02 else f"{100 * share:.2g}%"


def finding_in_words(decision: Decision, names: tuple[str, str]) -> str:
    """A decision as the cell of a table."""
    better = dict(zip(("benchmark", "challenger"), names, strict=True))
    return better.get(decision, decision)


def wait_in_words(rows: float, days_per_row: float) -> str:
    """A number of further rows, as a time if the rows have dates."""
    if days_per_row:
        return f"about {span_of(rows * days_per_row)}"
    return f"about {counted(int(rows), 'more row')}"


def assurance(interval: IntervalName, rule: DecisionRule) -> str:
    """A sentence on what a finding of that interval rests on."""
    level = confidence(rule.alpha)
    if interval == "exact":
        return f"This holds with {level} confidence, whatever the data's distribution."
    stated = "" if rule.alpha == 0.05 else f", with {level} confidence"
    if interval == "approximate":
        return f"This rests on a large-sample approximation{stated}."
    when = "taken at the deadline" if rule.splits_alpha else "at a finished data set"
    return f"This holds for one look {when}, and rests on a large-sample approximation{stated}."


@attrs.frozen(kw_only=True)
class Answer:
    """All that the answer about one series is written from."""

    names: tuple[str, str]
    measure: str
    rule: DecisionRule
    margin: float | None
    decision: Decision
    #: The intervals that may support a finding, strongest first, and their decisions.
    intervals: Mapping[IntervalName, Interval]
    decisions: Mapping[IntervalName, Decision]
    #: The benchmark's and the challenger's mean scores.
    means: tuple[float, float]
    #: Whether any exact interval can be had, now or with more rows.
    has_bound: bool
    #: The large-sample intervals whose findings a rare loss that lasts a whole lag could overturn.
    fragile: tuple[IntervalName, ...] = ()
    is_before_deadline: bool = False
    #: Whether an open row holds back many others from the large-sample intervals.
    is_stalled: bool = False
    has_clusters: bool = False
    has_too_few_steps: bool = False
    n_rows: int = 0
    more_rows: float | None = None
    more_rows_for_exact: float | None = None
    days_per_row: float = 0.0

    @property
    def finding(self) -> Decision:
        """The decision; or, if no interval was chosen, the best supported finding of any."""
        if self.decision != "undecided" or self.rule.approximate:
            return self.decision
        return next((x for x in self.decisions.values() if x != "undecided"), "undecided")

    @property
    def support(self) -> IntervalName | None:
        """The interval with the strongest guarantee that leads to the finding."""
        if self.finding == "undecided":
            return None
        return next(name for name, decision in self.decisions.items() if decision == self.finding)

    @property
    def _difference_of_means(self) -> float:
        benchmark, challenger = self.means
        return 0.0 if benchmark == challenger else benchmark - challenger

    @property
    def _advantage(self) -> float:
        """The challenger's advantage on the rows that a finding is of, or else on all the rows."""
        if self.support is None:
            return self._difference_of_means
        return float(self.intervals[self.support].estimate)

    @property
    def _is_within_margin(self) -> bool:
        if self.support is None or self.margin is None:
            return False
        interval = self.intervals[self.support]
        return bool(max(interval.upper, -interval.lower) <= self.margin)

    def __str__(self) -> str:
        if (support := self.support) is None:
            return self._undecided()
        sentences = self._who(support), assurance(support, self.rule), self._advice(support)
        return " ".join(sentences)

    @property
    def is_unsteady(self) -> bool:
        """Whether a finding that holds at all times fails by the long-run variance of one look."""
        look = self.decisions.get("fixed_sample", self.finding)
        return look != self.finding and not self.rule.splits_alpha

    @property
    def is_contradicted(self) -> bool:
        """Whether a finding of some of the rows goes against the mean scores of them all."""
        return self.finding != "equivalent" and self._advantage * self._difference_of_means < 0

    @property
    def may_miss_rare_errors(self) -> bool:
        """Whether the finding rests on the data having had their share of rare, large losses."""
        return self.support in self.fragile or not self.has_bound

    @property
    def _is_of_all_rows(self) -> bool:
        """False where a deadline or an open row sets the rows of the finding apart from all."""
        return math.isclose(self._advantage, self._difference_of_means, rel_tol=0.1)

    @property
    def relative_lead(self) -> float | None:
        """The share by which the lower mean score is below the other, if that makes sense."""
        better, worse = sorted(self.means)
        return (
            1 - better / worse if self._is_of_all_rows and 0 <= better < worse < math.inf else None
        )

    def _lead(self) -> str:
        if self.relative_lead is not None:
            return f"is {percentage(self.relative_lead)} lower"
        amount = f"is lower by {abs(self._advantage):.3g}"
        return amount if self._is_of_all_rows else f"{amount} on the rows that this finding covers"

    def _who(self, support: IntervalName) -> str:
        (benchmark, challenger), hedge = self.names, HEDGES[support]
        if self.finding == "equivalent":
            return (
                f"{opening(challenger)} and {benchmark} are {hedge}equally good: their mean "
                f"{self.measure} differs by at most your margin of {self.margin:g}."
            )
        sign = 1 if self.finding == "challenger" else -1
        better = opening(finding_in_words(self.finding, self.names))
        slight = (
            f", which is within your margin of {self.margin:g}" if self._is_within_margin else ""
        )
        lead = f": its {self.measure} {self._lead()}" if sign * self._advantage > 0 else ""
        return f"{better} is {hedge}better{lead}{slight}."

    def _advice(self, support: IntervalName) -> str:
        if self.is_stalled and support != "exact":
            return f"But an open row holds many later ones back. {_RELEASE} before you act."
        if self.is_contradicted:
            return (
                "But the mean of all the rows favours the other one. Find out why before you act."
            )
        if self.finding == "equivalent" or self._is_within_margin:
            return "Choose between them on other grounds, such as cost."
        is_switch = self.finding == "challenger"
        action = "Switch" if is_switch else f"Keep {self.names[0]}"
        if self.is_unsteady and self.has_clusters:
            return "But the intervals that allow for the clusters fall short of this, so hold off."
        if self.is_unsteady:
            return (
                "But the fixed-sample interval, which allows for a lead that comes in spells, "
                "falls short of this. Check that the lead is a lasting one before you "
                f"{'switch' if is_switch else 'rely on it'}."
            )
        if support == "exact":
            return f"{action}."
        if self.may_miss_rare_errors:
            return f"{action}{UNLESS_RARE}."
        if self.rule.approximate:
            return f"{action}."
        if support == "fixed_sample":
            action += " if the data are final"
        rows = self.more_rows_for_exact
        if not is_switch or rows is None or math.isinf(rows):
            return f"{action}."
        wait = wait_in_words(rows, self.days_per_row)
        verb = "wait" if self.days_per_row else "collect"
        return f"{action}, or {verb} {wait} for a proof without it."

    def _undecided(self) -> str:
        benchmark, challenger = self.names
        state = "their mean scores are equal so far"
        if not math.isfinite(self._advantage):
            state = f"a {self.measure} is infinite"
        elif self._advantage:
            leader = challenger if self._advantage > 0 else benchmark
            has_other_findings = set(self.decisions.values()) - {"undecided"}
            by = " by the interval that you chose" if has_other_findings else ""
            state = (
                f"the {self.measure} of {leader} {self._lead()} so far, which{by} could be chance"
            )
        return f"It is too early to tell which is better: {state}. {self._waiting()}"

    def _waiting(self) -> str:
        keep, rows = f"Keep {self.names[0]} for now", self.more_rows
        needs_large_sample = self.rule.approximate or not self.has_bound
        if self.is_stalled and needs_large_sample:
            return f"{keep}. An open row holds many later ones back. {_RELEASE}."
        if self.has_too_few_steps and needs_large_sample:
            return f"{keep}: there are too few steps or clusters that vary to give an interval."
        if self.is_before_deadline:
            return f"{keep}, and look again at the deadline."
        if rows is None:
            return f"{keep}, and collect more data."
        if math.isinf(rows):
            hint = ", or set a margin within which they count as equal" if not self.margin else ""
            return f"{keep}{hint}: at this rate, even far more data would leave it open."
        where = " in further clusters" if self.has_clusters and self.rule.approximate else ""
        if self.rule.is_one_look:
            total = counted(int(roughly(self.n_rows + rows)), "row")
            return f"{keep}; at a guess, a new test would need about {total}{where}."
        if where:
            return f"{keep}; at a guess, {wait_in_words(rows, 0)}{where} would decide."
        return f"{keep}; at a guess, {wait_in_words(rows, self.days_per_row)} would decide."


def opening(name: str) -> str:
    """A forecaster's name at the start of a sentence. A name of the user's stays as it is."""
    return (
        name.capitalize() if name in {"the benchmark", "the challenger", "the forecast"} else name
    )
