"""Probabilities, outcomes and amounts, in the forms in which people write them."""

import pytest
from table_files import CLEAN, P, Q, assert_clean_result, labels, table

SAME = {
    **{
        f"outcomes as {pair}": (table(y=labels(*pair)), "")
        for pair in [("1.0", "0.0"), ("TRUE", "false"), ("Yes", "NO")]
    },
    "labels": (table(y=labels("Rain", "dry")), "--yes rain --no dry"),
    "one label": (table(y=labels(2, 1)), "--yes 2"),
    "amounts": (table(y=labels(0.3, 0.1)), "--above 0.1"),
    "a column to exceed": (table(y=labels(21, 20), z=[20] * 6), "--above z"),
    "thousands": (table(y=labels('"1,200"', 900)), "--above 1000"),
    "thousands by a point": (
        table(";", y=labels("1_200", 900)).replace(".", ",").replace("_", "."),
        "--above 1000",
    ),
    "thousands by a space": (table(y=labels("1 200.5", 900)), "--above 1000"),
    "a stated decimal mark": (table(";", y=labels("1,200", 900)), "--above 1000 --decimal point"),
    "a real -999": (table(y=labels(3, -999)), "--above 0 --no-codes"),
    "no leading zero": (CLEAN.replace(",0.", ",."), ""),
    "percent signs": (table(p=[f"{100 * p:g} %" for p in P]), ""),
    "a bare scale": (table(p=[100 * p for p in P], q=[100 * q for q in Q]), "--percent"),
    "one bare scale": (table(p=[100 * p for p in P]), "--percent p"),
    **{
        f"missing as {mark!r}": (CLEAN + f"2024-03-20,1,{mark},0.5\n", "")
        for mark in ("", "NA", "NaN", "#N/A", "null")
    },
    "missing codes": (CLEAN + "2024-03-20,-999.0,-0.01,0.5\n", "--missing -999 --missing=-0.01"),
}


@pytest.mark.parametrize(("content", "options"), SAME.values(), ids=SAME)
def test_the_clean_files_result(content, options, command):
    assert_clean_result(command(content, f"--time t --lag 2 {options}"))


REFUSED = {
    "a tie": (table(y=[1, 0, 0.5, 1, 0, 1]), "", "row 4, column 'y': '0.5' is a tie"),
    "labels": (table(y=labels("W", "L")), "", "row 2, column 'y': 'W' .* --yes and --no"),
    "a third label": (table(y=list("WLDWLW")), "--yes W", "row 3, .* not among the labels"),
    "a label that never occurs": (table(y=["win"] * 6), "--yes won", "not among the labels"),
    "a bare scale": (
        table(p=[100 * p for p in P]),
        "",
        "row 2, column 'p': '25.0' .* pass --percent",
    ),
    "two scales": (table(p=[100 * p for p in P]), "--percent", "'q' never exceeds 1"),
    "a row of totals": (CLEAN + "Total,1,2.175,0.9\n", "", "row 8.* row of totals"),
    "a code": (CLEAN.replace("0.35", "-0.01"), "", "row 5, column 'p': .* --missing=-0.01"),
    "a code as outcome": (table(y=[1, -999, 1, 1, 0, 1]), "", "row 3, .* --missing"),
    **{
        f"the amount {code}": (
            table(y=[3, code, 1, 1, 0, 1]),
            "--above 0",
            f"row 3, .* --missing={code}",
        )
        for code in (-999, -0.01, -99.9, 9999)
    },
    "infinity": (CLEAN.replace("0.35", "inf"), "", "row 5, column 'p'"),
    "two decimal marks": (table(";", y=labels("1,200", "0,5")), "--above 1", "row 2, .* --decimal"),
}


@pytest.mark.parametrize(("content", "options", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_cause(content, options, message, command):
    with pytest.raises(SystemExit, match=message):
        command(content, f"--time t {options}")


@pytest.mark.parametrize("option", ["above", "at-least", "below", "at-most", "missing"])
def test_a_number_in_an_option_is_as_doubtful_as_in_a_cell(option, command):
    more = "--above 5" if option == "missing" else ""
    with pytest.raises(SystemExit, match=f"--{option} '1,000' may have .* write 1000 or 1.0"):
        command(table(y=labels(1200, 900)), f"--{option} 1,000 {more}")


COMMAS = table(";", y=labels(1200.5, 900)).replace(".", ",")
THRESHOLDS = [
    (table(y=labels(1200, 900)), "--above 1,000 --decimal point"),
    (table(y=labels(1200, 900)), "--above 1,000.0"),
    (table(y=labels(2e6, 900)), "--above 1,000,000"),
    (table(y=labels(2e6, 900)), "--above '1 000 000'"),
    (table(y=labels(2, 1)), "--above 1,000 --decimal comma"),
    (table(y=labels(2, 1)), "--above 1.000"),
    (table(y=labels(2, 1)), "--above 1,5"),
    (table(y=labels('"1 200 000"', 900)), "--above 1e6"),
    (COMMAS, "--above 1.000 --decimal comma"),
    (table(y=labels(2.5, 1)) + '2024-03-20,"9,999",0.5,0.5\n', "--above 1 --missing 9999"),
]


@pytest.mark.parametrize(("content", "options"), THRESHOLDS, ids=[x for _, x in THRESHOLDS])
def test_a_number_that_has_one_meaning_is_read(content, options, command):
    assert_clean_result(command(content, f"--time t --lag 2 {options}"))


def test_a_point_is_doubtful_beside_decimal_commas(command):
    with pytest.raises(SystemExit, match=r"--above '1\.000' may have"):
        command(COMMAS, "--above 1.000")
