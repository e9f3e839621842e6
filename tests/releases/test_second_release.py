"""What release 4af6b47 offered and computed stays. The fixtures must never be written again."""

import json
from functools import cache, partial

import pytest
import second_release as release
from test_release import check_parameters, public_object

import betcast as bc


@cache
def fixture(name):
    return json.loads((release.FOLDER / f"{name}.json").read_text())


def check_kept(released, now, where="result"):
    """Every released key is there with its value. Mappings may have gained keys."""
    if isinstance(released, dict):
        assert isinstance(now, dict), where
        for key, value in released.items():
            assert key in now, f"{where} lacks {key!r}"
            check_kept(value, now[key], f"{where}[{key!r}]")
    elif isinstance(released, list):
        assert isinstance(now, list), where
        assert len(now) == len(released), where
        for place, value in enumerate(released):
            check_kept(value, now[place], f"{where}[{place}]")
    elif isinstance(released, float):
        slack = 0 if released else 1e-12  # a p-value may be far smaller than that
        assert now == pytest.approx(released, rel=1e-9, abs=slack, nan_ok=True), where
    elif released != release.ANY:
        assert (now, isinstance(now, bool)) == (released, isinstance(released, bool)), where


def test_every_name_is_public_and_takes_its_arguments_with_their_defaults():
    public = release.surface()
    for name, released in fixture("surface").items():
        assert name in public
        if released is not None:
            check_parameters(name, released, release.parameters(public_object(name)))


def test_every_flag_is_there_with_its_default_and_choices():
    flags, released = release.flags(), fixture("flags")
    for name, (nargs, required, default, choices) in released.items():
        now_nargs, now_required, now_default, now_choices = flags[name]
        assert (now_nargs, now_default) == (nargs, default), name
        assert required or not now_required, name
        assert not now_choices or (choices and set(choices) <= set(now_choices)), name
    assert not [name for name in flags.keys() - released.keys() if flags[name][1]]


@pytest.mark.parametrize("name", release.TABLE_CALLS)
def test_a_table_function_takes_its_keywords_and_has_their_defaults(name):
    call = partial(getattr(bc, name), release.RAIN)
    needed = release.TABLE_CALLS[name]
    assert call(**fixture("table_keywords")[name] | needed).to_dict() == call(**needed).to_dict()


def is_corrected(case):
    """Whether the release's figure was wrong. The tests in tests/timing have the right ones.

    In the independent weeks, forecasts follow outcomes of their own week, which was invalid. With
    a deadline at a date, arrays counted a day more than a monitor unless the mean delay was whole.
    """
    return case.endswith(("independent weeks", "deadline at a date"))


@pytest.mark.parametrize(
    ("name", "case"), [(name, case) for name in release.CASES for case in fixture(name)]
)
def test_a_call_gives_what_it_gave(name, case):
    released, now = fixture(name)[case], release.compute(release.CASES[name][case])
    if is_corrected(case):
        assert released.keys() <= now.keys()
    else:
        check_kept(released, now)
