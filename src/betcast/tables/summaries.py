"""The answer and the tables that sum up the results of several groups."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

from betcast.core.text import counted, from_log, printable
from betcast.core.types import Column
from betcast.results.answer import (
    HEDGES,
    LABELS,
    UNLESS_RARE,
    Answer,
    assurance,
    finding_in_words,
    guarantee_line,
    opening,
    percentage,
)
from betcast.results.base import ON_AVERAGE, SITUATIONS, Grid, Section
from betcast.results.comparison import IGNORES_CLUSTERS
from betcast.results.decision import INTERVAL_NAMES, Decision
from betcast.tables.results import BLANK, TableResult

Each: TypeAlias = Sequence[TableResult[Column]]

INTERVALS = "The three intervals"
#: An answer names at most this many groups.
_MOST_NAMED = 4


def _named(groups: Each) -> str:
    return f" ({'; '.join(x.label for x in groups)})" if 0 < len(groups) <= _MOST_NAMED else ""


def _grid(groups: Each, head: list[str], rows: Sequence[list[str]], numeric: range) -> Grid:
    """A table with the groups' own values in front. `numeric` counts among the other columns."""
    keys = [[printable(value or BLANK) for value in group.by.values()] for group in groups]
    table = [[*map(printable, groups[0].by), *head]]
    table += [[*key, *row] for key, row in zip(keys, rows, strict=True)]
    return Grid(table, range(numeric.start + len(keys[0]), numeric.stop + len(keys[0])))


def _is_in_doubt(answer: Answer) -> bool:
    is_flawed = answer.is_unsteady or answer.is_contradicted or answer.is_stalled
    return answer.support is not None and is_flawed


def comparisons_answer(groups: Each, alpha: float) -> str:
    """Who is better in which groups, how sure that is, and what to do."""
    answers: list[Answer] = [group.answer_parts for group in groups]
    counts, first = Counter(answer.finding for answer in answers), answers[0]
    total, (benchmark, challenger) = counted(len(groups), "group"), first.names
    supports = [answer.support for answer in answers if answer.support is not None]
    if not any(interval for group in groups for interval in group.intervals.values()):
        return str(groups[0].result.answer)  # which says why there are none
    if not supports:
        return (
            f"It is too early to tell which is better, in each of the {total}. Keep {benchmark} "
            "for now, and collect more data."
        )
    weakest = max(supports, key=INTERVAL_NAMES.index)
    hedge, sure = HEDGES[weakest], assurance(weakest, first.rule)
    if len(counts) == 1 and first.finding == "equivalent":
        return (
            f"{opening(challenger)} and {benchmark} are {hedge}equally good in each of the "
            f"{total}, within your margin of {first.margin:g}. {sure} Choose between them on "
            "other grounds, such as cost."
        )
    if len(counts) == 1:
        better = opening(finding_in_words(first.finding, first.names))
        advice = "Switch" if first.finding == "challenger" else f"Keep {benchmark}"
        if any(map(_is_in_doubt, answers)):
            advice = "But the lead is in doubt in some groups, so read each one's own answer first"
        elif any(answer.may_miss_rare_errors for answer in answers):
            advice += UNLESS_RARE
        elif weakest == "fixed_sample" and not first.rule.approximate:
            advice += " if the data are final"
        return (
            f"{better} is {hedge}better in each of the {total}{_leads(answers)}. {sure} {advice}."
        )
    phrases: dict[Decision, str] = {
        "challenger": f"{challenger} is {hedge}better",
        "benchmark": f"{benchmark} is {hedge}better",
        "equivalent": f"the two are {hedge}equally good",
        "undecided": "it is too early to tell",
    }
    each = [
        f"{phrase} in {counts[finding]:,}"
        + _named(
            [x for x, answer in zip(groups, answers, strict=True) if answer.finding == finding]
        )
        for finding, phrase in phrases.items()
        if counts[finding]
    ]
    return (
        f"Of {total}, {', and '.join(each)}. {sure} Each group is taken alone, so chance can give "
        f"a finding in up to {100 * alpha:.3g}% of those where the two are equally good. Confirm a "
        "group on new data before you switch for it alone."
    )


def _leads(answers: Sequence[Answer]) -> str:
    """The range of the better forecaster's leads, if they can all be given as percentages."""
    shares = [answer.relative_lead for answer in answers]
    if not (known := [share for share in shares if share is not None]) or len(known) < len(shares):
        return ""
    ends = dict.fromkeys([percentage(min(known)), percentage(max(known))])
    return f": its {answers[0].measure} is {' to '.join(ends)} lower"


def findings_grid(groups: Each) -> Grid:
    """For each group: who is better, how sure that is, and the mean scores."""

    def row(group: TableResult[Column]) -> list[str]:
        answer, account = group.answer_parts, group.account
        sure = "-"
        if answer.support is not None:
            sure = f"{HEDGES[answer.support].strip() or 'proved'} ({LABELS[answer.support]})"
        return [
            finding_in_words(answer.finding, group.names),
            sure,
            *(f"{mean:.6g}" if group.n else "-" for mean in group.mean_score.values()),
            f"{group.skill_score:.3g}" if math.isfinite(group.skill_score) else "-",
            f"{group.n:,}",
            f"{account.read - account.used:,}",
            str(account.lag or "-"),
        ]

    means = [f"mean {name}" for name in groups[0].names]
    head = ["better", "how sure", *means, "skill", "rows", "left out", "lag"]
    return _grid(groups, head, list(map(row, groups)), range(2, len(head)))


def _intervals_section(groups: Each) -> Section:
    rule = groups[0].answer_parts.rule

    def row(group: TableResult[Column]) -> list[str]:
        intervals = list(group.intervals.values())
        estimate = next((f"{x.estimate:.3g}" for x in intervals if x and group.n), "-")
        return [estimate, *(f"{x.lower:.3g} to {x.upper:.3g}" if x else "-" for x in intervals)]

    head = [LABELS[name] + (" *" if name in rule.deciding else "") for name in INTERVAL_NAMES]
    lines = [("Advantage", f"It is above 0 where {groups[0].names[1]} is better.")]
    lines += [guarantee_line(name, rule) for name in INTERVAL_NAMES]
    lines.append(
        (
            "Programs",
            "The field `decision` and the option --gate go by the interval with a star, and need "
            "the same finding in every group. Each interval holds for its own group alone.",
        )
    )
    grid = _grid(groups, ["advantage", *head], list(map(row, groups)), range(4))
    return Section(INTERVALS, [], grid, lines)


def _situations_section(groups: Each, discoveries: Sequence[bool], alpha: float) -> Section:
    first = groups[0]
    if first.test_unavailable:
        return Section(SITUATIONS, [("No test", f"Not available: {first.test_unavailable}.")])
    finding = "The data so far leave this open in every group."
    if any(discoveries):
        count = f"{sum(discoveries):,} of {counted(len(groups), 'group')}"
        finding = f"Yes, in {count}: {first.evidence.conclusion}."
    if first.answer_parts.has_clusters:
        return Section(SITUATIONS, [("Finding", IGNORES_CLUSTERS)])
    rows = [
        [from_log(group.evidence.log_e_value), "yes" if is_found else "open"]
        for group, is_found in zip(groups, discoveries, strict=True)
    ]
    explanation = (
        "The e-value measures the evidence. The findings allow for the number of groups, so that "
        f"on average at most {100 * alpha:.3g}% of them are false (the e-BH procedure), and leave "
        "out any last rows that later rows could change."
    )
    grid = _grid(groups, ["e-value", "finding"], rows, range(1))
    return Section(SITUATIONS, [("Finding", finding)], grid, [("Evidence", explanation)])


def comparison_sections(groups: Each, discoveries: Sequence[bool], alpha: float) -> list[Section]:
    """The findings, the intervals and the test, each with a line for every group."""
    remarks = [
        (label, f"{group.label}: {words}")
        for group in groups
        for label, words in group.sections()[0].footnotes
        if label in {"Note", "Last rows"}
    ]
    remarks += [
        ("Answer", f"{group.label}: {group.answer}")
        for group in groups
        if _is_in_doubt(group.answer_parts)
    ]
    intervals = _intervals_section(groups)
    return [
        Section(
            ON_AVERAGE, [("Score", f"{groups[0].measure}; lower is better.")], findings_grid(groups)
        ),
        intervals._replace(footnotes=[*intervals.footnotes, *remarks]),
        _situations_section(groups, discoveries, alpha),
    ]


def calibrations_answer(groups: Each, discoveries: Sequence[bool], alpha: float) -> str:
    """In which groups the forecaster is miscalibrated, allowing for their number."""
    name, total = groups[0].evidence.names[0] or "the forecast", counted(len(groups), "group")
    faulty = [group for group, is_found in zip(groups, discoveries, strict=True) if is_found]
    if not faulty:
        return (
            f"It is too early to find fault with the calibration of {name} in the {total} taken "
            "together. A fault may still show with more rows, so keep checking."
        )
    return (
        f"{opening(name)} is miscalibrated in {len(faulty):,} of {total}{_named(faulty)}. This "
        f"allows for the number of groups: on average, at most {100 * alpha:.3g}% of such findings "
        "are false. Recalibrate it there."
    )


def rankings_answer(groups: Each) -> str:
    """Who may be the best in every group."""
    members = [set(group.interim_members) for group in groups]
    everywhere = [printable(x) for x in groups[0].ranked() if all(x in own for own in members)]
    total = counted(len(groups), "group")
    if not everywhere:
        return f"The best forecaster differs among the {total}, so choose one for each, as below."
    leader, count = Counter(group.ranked()[0] for group in groups).most_common(1)[0]
    return (
        f"Of the forecasters, {' or '.join(everywhere)} may be the best in each of the {total}. "
        f"{printable(leader)} has the lowest mean score so far in {count:,} of them. The answer "
        "for each group follows, and says how sure it is."
    )


def group_sections(groups: Each) -> list[Section]:
    """A section for each ranking or calibration, followed by the legend that they share."""
    sections, legend = [], []
    for group in groups:
        figures = [line for section in group.sections() for line in section.lines]
        rows = [line for line in group.account.lines() if line[0] == "Rows"]
        sections.append(Section(group.label, [*group.headline(), *figures, *rows], group.grid()))
        legend += [line for section in group.sections() for line in section.footnotes]
    return [*sections, Section("", list(dict.fromkeys(legend)))]
