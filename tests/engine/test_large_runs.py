"""Long runs go block by block and may be compiled. Neither may change a result."""

import subprocess
import sys

import naive
import numpy as np
import pytest

import betcast as bc
from betcast.core import loops
from betcast.inputs import data as blocks

EVERYTHING = bc.Mixture([bc.BettingProcess().strategy, bc.OnlineNewton(), bc.FixedFraction(0.999)])
CASES = [
    (bc.PooledBankroll(), {"lag": 1}),
    (bc.PooledBankroll(), {"lag": 5}),
    (
        bc.PooledBankroll(),
        dict(zip(["issued", "resolved"], naive.random_times(0, 900), strict=True)),
    ),
    (bc.LaggedAverage(), {"lag": 4}),
    (bc.LaggedAverage(), {"lag": 4, "steps": np.arange(900) * 3 // 2}),
    (bc.Mean(), {"lag": 3}),
    (bc.UStatistic(3), {}),
]


def results(merger, timing, rule=None):
    data = {name: x.reshape(900, 3) for name, x in naive.rows(7, 2700).items()}
    process = bc.BettingProcess(strategy=EVERYTHING, merger=merger, stopping=rule)
    found = process.run(**data, covariates={"x": data["benchmark"][::-1]}, **timing)
    return np.vstack([found.log_path, found.log_settled_path, found.stopped_at, found.n_bets])


@pytest.mark.parametrize(("merger", "timing"), CASES)
@pytest.mark.parametrize("rule", [None, bc.LagCorrectedThreshold(0.01) | bc.Horizon(800)], ids=repr)
def test_the_size_of_a_block_changes_nothing(merger, timing, rule, monkeypatch):
    expected = results(merger, timing, rule)
    monkeypatch.setattr(blocks, "BLOCK", 7)
    assert results(merger, timing, rule) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(("merger", "timing"), CASES)
def test_compiled_and_interpreted_loops_agree(merger, timing, monkeypatch):
    monkeypatch.setattr(loops, "WORTH_COMPILING", 0)
    monkeypatch.setattr(loops, "_compiled", {})
    monkeypatch.setenv("BETCAST_NO_COMPILE", "1")
    interpreted = results(merger, timing)
    assert not loops._compiled
    monkeypatch.delenv("BETCAST_NO_COMPILE")
    assert results(merger, timing) == pytest.approx(interpreted, abs=1e-11)
    assert loops._compiled


def test_a_compiled_merger_refuses_in_the_same_words(monkeypatch):
    monkeypatch.setattr(loops, "WORTH_COMPILING", 0)
    with pytest.raises(ValueError, match="Product is invalid for overlapping bets"):
        results(bc.Product(), {"lag": 2})


def python(code):
    return subprocess.run(
        [sys.executable, "-W", "error", "-c", code], capture_output=True, text=True, check=False
    )


def test_small_inputs_import_no_extra():
    done = python(
        "import sys, betcast as bc\n"
        "print(bc.compare(outcomes=[1, 0] * 2000, benchmark=0.2, challenger=0.6, lag=5))\n"
        "extras = {'numba', 'pandas', 'polars', 'xarray', 'matplotlib'}\n"
        "sys.exit(sorted(extras & set(sys.modules)) or 0)"
    )
    assert done.returncode == 0, done.stderr


def test_without_extras_large_runs_work_and_the_rest_names_its_extra():
    done = python(
        "import sys\n"
        "sys.modules.update(dict.fromkeys(['numba', 'polars', 'matplotlib']))\n"
        "import betcast as bc\n"
        "from betcast.cli import main\n"
        "y = [1, 0] * 21_000\n"
        "found = bc.BettingProcess().run(outcomes=y, benchmark=0.2, challenger=0.6, lag=2)\n"
        "print(found.log_e_value)\n"
        "main('compare f --outcome y --benchmark p --challenger q'.split())\n"
        "bc.plot.evidence(found)"
    )
    expected = bc.BettingProcess().run(
        outcomes=[1, 0] * 21_000, benchmark=0.2, challenger=0.6, lag=2
    )
    assert float(done.stdout) == pytest.approx(expected.log_e_value, rel=1e-12)
    assert "betcast: this needs polars, which comes with the extra 'cli'" in done.stderr
    assert "ImportError: this needs matplotlib, which comes with the extra 'plot'" in done.stderr
