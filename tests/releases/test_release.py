"""What has been released keeps working. The fixtures must never be written again."""

import json
from functools import cache, reduce

import attrs
import numpy as np
import pytest
import released_program as program

import betcast as bc

SURFACE = json.loads((program.FOLDER / "surface.json").read_text())
FIGURES = json.loads((program.FOLDER / "figures.json").read_text())
figures = cache(program.figures)


def public_object(name):
    """What a dotted name stands for in betcast; None for a field that only instances have."""
    *path, last = name.split(".")
    owner = reduce(getattr, path, bc)
    is_field = isinstance(owner, type) and attrs.has(owner) and last in attrs.fields_dict(owner)
    assert is_field or hasattr(owner, last), name
    return getattr(owner, last, None)


def check_parameters(name, released, now):
    """Every call that was valid still is, and any default that was recorded is the same."""
    by_name = {x[0]: x for x in now}
    for place, (argument, kind, required, *default) in enumerate(released):
        assert argument in by_name, f"{name} no longer takes {argument}"
        found = by_name[argument] if kind in {"KEYWORD_ONLY", "VAR_KEYWORD"} else now[place]
        assert found[:2] == [argument, kind], name
        assert required or not found[2], f"{name} now requires {argument}"
        assert not default or found[3:] == default, f"{name} has another default for {argument}"
    added = [x for x in now if x[0] not in {argument for argument, *_ in released}]
    assert not [x for x in added if x[2] and not x[1].startswith("VAR")], name


def test_every_name_is_there_and_takes_its_arguments():
    for name, released in SURFACE.items():
        function = public_object(name)
        if released is not None:
            check_parameters(name, released, program.parameters(function))


def kept(name, values):
    """Less what has been corrected for rows that share a time: the interim p-value, and the
    evidence of the default, which took them in row order."""
    if name.startswith("compare"):
        return values[21:]
    if name in {"strategies, times", "alternatives, times", "average"}:
        return values[:2] + values[3:]
    return values


DEFAULT = [
    name for name, x in program.PROCESSES.items() if x.strategy == bc.BettingProcess().strategy
]


@pytest.mark.parametrize("name", [x for x in FIGURES if x.removesuffix(", times") not in DEFAULT])
def test_a_program_that_subclasses_every_part_gets_its_figures(name):
    expected = kept(name, FIGURES[name])
    assert kept(name, figures()[name]) == pytest.approx(expected, rel=1e-11, abs=1e-12)


@pytest.mark.parametrize("name", program.PROCESSES)
def test_its_saved_monitors_open_and_go_on(name):
    path = program.FOLDER / f"monitor_{name}.json"
    monitor = bc.Monitor.load(path, process=program.PROCESSES[name])
    assert program.finish(monitor) == pytest.approx(FIGURES[f"{name}, live"], rel=1e-11, abs=1e-12)


def test_the_default_keeps_its_figures_on_times_that_are_not_shared():
    times = {"issued": np.arange(120), "resolved": np.arange(120) + 3}
    found = program.of_evidence(bc.BettingProcess().run(**program.DATA, **times))
    assert found[3:] == pytest.approx(FIGURES["default, lag 3"][3:], rel=1e-11, abs=1e-12)
