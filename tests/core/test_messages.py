"""Messages keep their fields, and users' text in them is never taken for anything else."""

import copy
import json
import pickle

import numpy as np
import pytest

from betcast.core.messages import Argument, Message, Option, Row, Wording, as_message
from betcast.diagnostics.base import warning


@pytest.mark.parametrize(
    ("part", "python", "command"),
    [
        (Argument("as_of"), "as_of", "--as-of"),
        (Argument("outcome_range"), "outcome_range", "--range"),
        (Option("wait"), "wait=", "--wait"),
        (Option("time", "day"), "time='day'", "--time 'day'"),
        (Option("lag", 1), "lag=1", "--lag 1"),
        (Option("approximate", True), "approximate=True", "--approximate"),
        (Wording("wrap it", "pass --kind"), "wrap it", "pass --kind"),
    ],
)
def test_each_interface_has_its_own_spelling(part, python, command):
    message = Message("so: {inner}", inner=Message("{part}.", part=part))
    assert (message, message.worded_for("command")) == (f"so: {python}.", f"so: {command}.")


def test_users_text_stays_as_it_is():
    name = "seat at row 500 {option.wait} outcome_range"
    message = Message("{name} is bad at {row}", name=name, row=Row(2))
    located = message.with_rows(lambda row: f"line {row.index + 2}").worded_for("command")
    assert located == f"{name} is bad at line 4"
    assert as_message(ValueError(name)).worded_for("command") == name


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_diagnostic_survives_copying_and_rewording(copied):
    late = warning("late", "{count:,} came late; pass {option.wait}")(count=np.int64(1200))
    assert json.loads(json.dumps(copied(late).worded_for("command").to_dict())) == {
        "code": "late",
        "severity": "warning",
        "message": "1,200 came late; pass --wait",
        "fields": {"count": 1200},
    }
