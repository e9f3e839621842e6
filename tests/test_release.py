"""What has been released keeps working. The fixtures must never be written again."""

import json
from functools import cache, reduce

import attrs
import pytest
import released_program as program

import betcast as bc

SURFACE = json.loads((program.FOLDER / "surface.json").read_text())
FIGURES = json.loads((program.FOLDER / "figures.json").read_text())
figures = cache(program.figures)


def test_every_name_is_there_and_takes_its_arguments():
    for name, released in SURFACE.items():
        *path, last = name.split(".")
        owner = reduce(getattr, path, bc)
        is_field = isinstance(owner, type) and attrs.has(owner) and last in attrs.fields_dict(owner)
        assert is_field or hasattr(owner, last), name
        if released is None:
            continue
        now = program.parameters(getattr(owner, last))
        for place, (argument, kind, required) in enumerate(released):
            by_name = {x[0]: x for x in now}
            found = by_name[argument] if kind == "KEYWORD_ONLY" else now[place]
            assert found[:2] == [argument, kind], name
            assert required or not found[2], f"{name} now requires {argument}"
        added = [x for x in now if x[0] not in {argument for argument, *_ in released}]
        assert not [x for x in added if x[2] and not x[1].startswith("VAR")], name


@pytest.mark.parametrize("name", FIGURES)
def test_a_program_that_subclasses_every_part_gets_its_figures(name):
    assert figures()[name] == pytest.approx(FIGURES[name], rel=1e-11, abs=1e-12)


@pytest.mark.parametrize("name", program.PROCESSES)
def test_its_saved_monitors_open_and_go_on(name):
    path = program.FOLDER / f"monitor_{name}.json"
    monitor = bc.Monitor.load(path, process=program.PROCESSES[name])
    assert program.finish(monitor) == pytest.approx(FIGURES[f"{name}, live"], rel=1e-11, abs=1e-12)
