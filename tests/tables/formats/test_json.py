"""JSON in each of its shapes, and JSON Lines."""

import json

import pytest
from table_files import CELLS, FRAME, assert_clean_result

SAME = {
    "JSON Lines": (
        "".join(
            json.dumps(dict(zip("typq", x, strict=True)) | {"z": float("nan")}) + "\n"
            for x in CELLS[1:]
        ),
        "",
    ),
    **{
        x: (FRAME.to_json(orient=x, date_format="iso"), "")
        for x in ("records", "columns", "split", "index", "table")
    },
    "JSON of lists": (json.dumps(FRAME.astype({"t": str}).to_dict("list"), indent=1), ""),
}


@pytest.mark.parametrize(("content", "options"), SAME.values(), ids=SAME)
def test_the_clean_files_result(content, options, command):
    assert_clean_result(command(content, f"--time t --lag 2 {options}"))


REFUSED = {
    "broken JSON": ('{"t": 1}\n{"t": 2}\n{"t": \n', "", "line 3 is not valid JSON"),
    "deep JSON": ("[" * 10**5, "", "nested too deeply"),
}


@pytest.mark.parametrize(("content", "options", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_cause(content, options, message, command):
    with pytest.raises(SystemExit, match=message):
        command(content, f"--time t {options}")
