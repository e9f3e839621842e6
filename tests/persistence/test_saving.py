import datetime as dt
import json
import os
import signal
import subprocess
import sys
import uuid
from pathlib import Path

import attrs
import naive
import numpy as np
import pytest
import saved_runs

import betcast as bc
from betcast.persistence import saved_names, saving

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "monitor_v1"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "monitor.json"


def state_of(monitor):
    return (
        monitor.log_e_value,
        monitor.p_value,
        monitor.stopped_at,
        monitor.n_bets,
        monitor.average(),
    )


@pytest.mark.parametrize(
    "process",
    [
        bc.BettingProcess(),
        bc.BettingProcess(
            null=bc.AllScoresDominance(), strategy=bc.OnlineNewton(), merger=bc.Mean(80)
        ),
        bc.BettingProcess(
            merger=bc.LaggedAverage(), stopping=bc.LagCorrectedThreshold(0.7) | bc.Futility(0.01)
        ),
        bc.BettingProcess(
            null=bc.ScoreDominance(bc.MixtureScore(atoms=[0.3, 0.6], weights=[1, 2])),
            strategy=bc.Mixture([bc.FixedFraction(1), bc.GROW(bc.GivenAlternative("eta"))]),
        ),
    ],
)
def test_resuming_after_every_event_is_exact(process, path):
    data = naive.rows(3, 80) | {"covariates": {"eta": np.tile([0.3, np.nan, 0.8, 0.5], 20)}}
    schedule, batches = naive.lagged(80, 3), np.arange(80) // 2
    expected = naive.feed(process.monitor(lag=3), data, schedule, state_of, batches)
    monitor, found = process.monitor(lag=3), []
    for event in schedule:
        monitor.save(path)
        monitor = bc.Monitor.load(path)
        found += naive.feed(monitor, data, [event], state_of, batches)
    assert found == expected
    assert monitor.process == process


def test_every_built_in_part_can_be_loaded():
    kinds = (
        bc.Score,
        bc.NullHypothesis,
        bc.Alternative,
        bc.BettingStrategy,
        bc.Merger,
        bc.StoppingRule,
    )
    public = [getattr(bc, name) for name in bc.__all__]
    parts = {x for x in public if isinstance(x, type) and issubclass(x, kinds) and attrs.has(x)}
    assert parts
    assert parts <= {saved.cls for saved in saved_names.PARTS}


def test_keys_keep_their_types_and_the_file_is_strict_json(path):
    keys = [1, "1", 1.5, ("a", (2,)), "$type", "ü\n", np.int64(7), uuid.UUID(int=5), None]
    keys += [
        dt.date(2024, 1, 2),
        dt.datetime(2024, 1, 2, 3, tzinfo=dt.UTC),
        np.datetime64("2025-01-02"),
    ]
    monitor = bc.BettingProcess(null=bc.ScoreDominance("log")).monitor()
    for key in [*keys, "impossible"]:
        monitor.forecast(key, benchmark=0, challenger=0.5)
    monitor.resolve("impossible", 1)
    monitor.save(path)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    loaded = bc.Monitor.load(path)
    assert list(loaded.open_keys) == keys
    for key in keys:
        loaded.resolve(key, 0)
    assert loaded.e_value == np.inf


class Odd(bc.AdaptiveStrategy):
    def start(self, covariates):
        return frozenset([1])

    def choose(self, state, bet):
        return 0.1

    def learn(self, state, bet, payoff):
        return state


def test_a_state_that_cannot_be_saved_leaves_the_earlier_file(path):
    monitor = bc.BettingProcess(strategy=Odd()).monitor()
    monitor.save(path)
    before = path.read_bytes()
    monitor.forecast("a", benchmark=0.2, challenger=0.5)
    with pytest.raises(TypeError, match="cannot save frozenset"):
        monitor.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@attrs.frozen
class Mine(bc.AdaptiveStrategy):
    rate: float

    def start(self, covariates):
        return {"seen": np.zeros(2, dtype=int), 3: (0.1, "a")}

    def choose(self, state, bet):
        return self.rate * (1 + state["seen"][1]) / (2 + state["seen"].sum()) + state[3][0]

    def learn(self, state, bet, payoff):
        state["seen"][int(payoff > 0)] += 1
        return state


def test_own_parts_resume_by_being_passed_in(path):
    def build(rate=0.3):
        return bc.BettingProcess(
            null=bc.ScoreDominance(bc.MixtureScore(np.sqrt)), strategy=Mine(rate)
        )

    data, schedule, monitor = naive.rows(1, 30), naive.lagged(30, 2), build().monitor()
    naive.feed(monitor, data, schedule[:25])
    monitor.save(path)
    resumed = bc.Monitor.load(path, process=build())
    assert naive.feed(resumed, data, schedule[25:]) == naive.feed(monitor, data, schedule[25:])
    with pytest.raises(ValueError, match="not built in; build the same process and pass it"):
        bc.Monitor.load(path)
    with pytest.raises(
        ValueError, match=r"process\.strategy\.settings\.rate is 0\.4, but was 0\.3"
    ):
        bc.Monitor.load(path, process=build(0.4))


def test_a_name_in_the_file_is_never_imported(path, monkeypatch):
    (path.parent / "planted.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(path.parent)
    bc.BettingProcess().monitor().save(path)
    document = json.loads(path.read_text())
    document["process"]["merger"] = {"$type": "planted.Thing"}
    path.write_text(json.dumps(document | {"sha256": saving._checksum(document)}))
    with pytest.raises(ValueError, match=r"'planted\.Thing', which is not built in"):
        bc.Monitor.load(path)
    assert "planted" not in sys.modules


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: b"", "truncated"),
        (lambda text: b"\x80\x04\x95", "not a saved betcast monitor"),
        (lambda text: b"[" * 100_000, "not a saved betcast monitor"),
        (lambda text: b'{"name": "other"}', "not a saved betcast monitor"),
        (lambda text: b"[1]", "not a saved betcast monitor"),
        (lambda text: text.replace(b'"version": 3', b'"version": 4'), "version 4, newer.*upgrade"),
        (lambda text: text.replace(b'"version": 3', b'"version": "x"'), "no valid format version"),
        (lambda text: text.replace(b'"n_bets": 0', b'"n_bets": 9'), "damaged"),
        (lambda text: text.replace(b'"state"', b'"other"'), "damaged"),
    ],
)
def test_a_spoiled_file_gets_a_clear_error(spoil, message, path):
    bc.BettingProcess().monitor().save(path)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(ValueError, match=message):
        bc.Monitor.load(path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
@pytest.mark.parametrize(
    "sabotage",
    [
        # The kernel ends the process in the middle of a write.
        "signal.signal(signal.SIGXFSZ, signal.SIG_DFL); "
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))",
        "os.fsync = lambda file: os.kill(os.getpid(), signal.SIGKILL)",
    ],
)
def test_a_process_killed_while_saving_leaves_the_earlier_file_whole(sabotage, path):
    monitor = bc.BettingProcess().monitor()
    monitor.forecast("first", benchmark=0.2, challenger=0.5)
    monitor.save(path)
    before = path.read_bytes()
    code = (
        "import os, resource, signal, sys, betcast as bc\n"
        "monitor = bc.Monitor.load(sys.argv[1])\n"
        "monitor.resolve('first', 1)\n"
        f"{sabotage}\n"
        "monitor.save(sys.argv[1])"
    )
    done = subprocess.run([sys.executable, "-c", code, path], check=False)
    assert -done.returncode in (signal.SIGXFSZ, signal.SIGKILL)
    assert len(list(path.parent.glob(".*.tmp"))) == 1
    assert path.read_bytes() == before
    assert bc.Monitor.load(path).open_keys == ("first",)


def test_saving_keeps_permissions_and_links(path):
    link, monitor = path.with_name("link.json"), bc.BettingProcess().monitor()
    monitor.save(path)
    path.chmod(0o600)
    link.symlink_to(path)
    monitor.forecast("a", benchmark=0.2, challenger=0.5)
    monitor.save(link)
    assert bc.Monitor.load(path).open_keys == ("a",)
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("name", ["pooled", "lagged_average", "product", "mean", "u_statistic"])
def test_a_version_1_file_opens_and_goes_on(name):
    """These files hold simulated rows, and must never be written again.

    The expected figures come from the monitors that wrote them, which went on without a pause.
    """
    expected = json.loads((VERSION_1 / "expected.json").read_text())[name]
    monitor = bc.Monitor.load(VERSION_1 / f"{name}.json")
    assert monitor.open_keys[-1] == ("site", dt.date(2026, 1, 2))
    found = [monitor.e_value]
    for key in monitor.open_keys:
        monitor.resolve(key, 1)
    monitor.forecast("next", benchmark=0.3, challenger=0.6, covariates={"x": 0.5})
    monitor.resolve("next", 0)
    found += [monitor.e_value, monitor.p_value, monitor.n_bets, *attrs.astuple(monitor.average())]
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("folder", ["monitor_v1_timed", "monitor_v2"])
@pytest.mark.parametrize("name", saved_runs.RUNS)
def test_files_of_every_sort_of_state_open_and_go_on(folder, name, path):
    """`saved_runs.py` wrote them. Each is also saved again in today's format on the way."""
    folder = VERSION_1.with_name(folder)
    expected = json.loads((folder / "expected.json").read_text())[name]
    saved_runs.load(name, folder / f"{name}.json").save(path)
    for source in (folder / f"{name}.json", path):
        found = saved_runs.finish(name, saved_runs.load(name, source))
        assert np.array(found, float) == pytest.approx(np.array(expected, float), 1e-9, nan_ok=True)


@pytest.mark.parametrize("name", saved_runs.ALL_RUNS)
def test_files_of_version_3_go_on_with_their_large_sample_intervals(name):
    folder = VERSION_1.with_name("monitor_v3")
    expected = json.loads((folder / "expected.json").read_text())[name]
    monitor = saved_runs.load(name, folder / f"{name}.json")
    found = saved_runs.finish(name, monitor) + saved_runs.large_sample_figures(name, monitor)
    assert np.array(found, float) == pytest.approx(np.array(expected, float), 1e-9, nan_ok=True)


@pytest.mark.parametrize("folder", ["monitor_v1_timed", "monitor_v2"])
def test_the_large_sample_intervals_of_a_migrated_monitor_begin_at_the_load(folder):
    migrated = saved_runs.load("crowds", VERSION_1.with_name(folder) / "crowds.json")
    saved_runs.finish("crowds", migrated)
    assert any("large-sample intervals leave out 36 rows" in note for note in migrated.notes)
    rows = np.arange(36, 57)  # the next step has a row that is still open
    rows = rows[(rows % 11 > 0) & (rows % 13 > 0)]
    outcomes, pair = saved_runs.DRAWS[rows] < saved_runs.Q[rows], saved_runs.yes_no(rows)
    differences = (pair["benchmark"] - outcomes) ** 2 - (pair["challenger"] - outcomes) ** 2
    assert migrated.intervals["approximate"].estimate == pytest.approx(differences.mean())


def test_a_migrated_monitor_says_which_rows_its_mean_scores_lack():
    monitor = bc.Monitor.load(VERSION_1.with_name("monitor_v1_timed") / "crowds.json")
    assert monitor.result().n == 0
    assert "The mean scores leave out" in str(monitor.result())


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid(), reason="only root gives files away")
def test_saving_keeps_the_owner(path):
    monitor = bc.BettingProcess().monitor()
    monitor.save(path)
    os.chown(path, 1234, 4321)
    monitor.save(path)
    assert (path.stat().st_uid, path.stat().st_gid) == (1234, 4321)


@pytest.mark.skipif(sys.platform == "win32", reason="a folder cannot be opened there")
def test_the_folder_is_synced_once_the_file_is_in_place(path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda x: synced.append((os.fstat(x).st_ino, path.exists())))
    bc.BettingProcess().monitor().save(path)
    assert synced == [(path.stat().st_ino, False), (path.parent.stat().st_ino, True)]


@pytest.mark.parametrize("timed", [False, True])
def test_long_columns_are_packed_and_come_back_exactly(timed, path):
    data, at = naive.rows(4, 900, gaps=False), {"at": 1} if timed else {}
    outcomes, monitor = data.pop("outcomes"), bc.BettingProcess().monitor(history=100)
    monitor.forecast_many(range(900), **data, **at)
    monitor.save(path)
    assert path.stat().st_size < 900 * 200
    loaded = bc.Monitor.load(path)
    for one in (monitor, loaded):
        one.resolve_many(range(800), outcomes[:800], **({"at": 2} if timed else {}))
    assert loaded.to_dict() == monitor.to_dict()


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (
            "Forecasts of one time came in several calls, and are staked on in that order. That is "
            "invalid if the order depends on the outcomes, as in a sorted log; pass them to "
            "forecast_many at once.",
            "batch-split-over-calls",
        ),
        (
            "Outcomes came before the last forecast of their own period, whose rows are all staked "
            "on together. That is invalid if later rows of a period depend on its outcomes, as "
            "those of a model that keeps learning do; take periods that are shorter than the "
            "quickest outcome.",
            "period-staked-after-outcomes",
        ),
        ("Words from {another} release.", "saved-warning"),
    ],
)
def test_a_saved_warning_gets_its_code_back(text, code, path):
    """The first two texts are those that released files hold."""
    bc.BettingProcess().monitor().save(path)
    document = json.loads(path.read_text())
    document["state"]["doubts"] = {"$tuple": [text]}
    path.write_text(json.dumps(document | {"sha256": saving._checksum(document)}))
    bc.Monitor.load(path).save(path)
    (diagnostic,) = bc.Monitor.load(path).diagnostics
    assert (diagnostic.message, diagnostic.code, diagnostic.severity) == (text, code, "warning")
