"""Long jobs say how far they are, and why they are slow."""

import io
import sys
import threading
from collections import Counter

import pytest

import betcast as bc
from betcast.core import loops, progress

DATA = bc.simulate.uniform_forecasts(300, 0.6, seed=0).data


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.has_line = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        count = super().write(text)
        if "50%" in text:
            self.has_line.set()
        return count


def test_a_terminal_shows_how_far_a_job_is_and_is_left_clean(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setattr(progress, "_REFRESH", 0.001)

    with progress.task("working"), progress.task("comparing", 4) as task:
        task.begin()
        task.begin(2)
        with progress.task("inner", 1) as inner:
            inner.begin()
            progress.reach(0.5)
            assert terminal.has_line.wait(30)
    *_, line, _, wiped, rest = terminal.getvalue().split("\r")
    assert line.startswith("betcast: comparing, 50% (")
    assert (wiped.strip(), len(wiped) >= len(line), rest) == ("", True, "")


def test_a_comparison_and_a_ranking_count_their_work():
    seen = []

    class Watching(bc.Brier):
        def loss(self, forecast, outcome):
            seen.append(job.status())
            return super().loss(forecast, outcome)

    with progress.task("working") as job:
        bc.model_confidence_set(
            outcomes=DATA["outcomes"], forecasts={k: k / 5 for k in range(4)}, score=Watching()
        )
        bc.compare(outcomes=[1, 0] * 40_000, benchmark=0.3, challenger=0.5, score=Watching())
    assert {"comparing each pair, 50%", "going through the rows, 41%"} <= set(seen)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_pipe_or_a_switch_gets_nothing(is_terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := Terminal() if is_terminal else io.StringIO())
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setenv("BETCAST_NO_PROGRESS", "1" * is_terminal)
    bc.compare(**DATA)
    assert not stream.getvalue()


def test_a_large_job_without_numba_says_once_why_it_is_slow(monkeypatch, caplog):
    monkeypatch.setattr(loops, "_compiler", lambda: None)
    monkeypatch.setattr(loops, "_compiled", {})
    loops._say_why_it_is_slow.cache_clear()
    bc.compare(**DATA)
    assert not caplog.messages
    monkeypatch.setattr(loops, "WORTH_COMPILING", 300)
    bc.compare(**DATA)
    assert ["the extra 'fast'" in message for message in caplog.messages] == [True]


def test_small_jobs_add_up_to_one_that_is_compiled(monkeypatch):
    monkeypatch.setattr(loops, "_compiled", {})
    monkeypatch.setattr(loops, "_rows_so_far", Counter())
    monkeypatch.setattr(loops, "_WORTH_LOADING", 500)
    process = bc.BettingProcess(strategy=bc.AGRAPA())
    first = process.run(**DATA).log_e_value
    assert not loops._compiled
    assert process.run(**DATA).log_e_value == pytest.approx(first)
    assert loops._compiled
