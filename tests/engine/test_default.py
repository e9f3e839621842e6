"""The default strategy is known by its class, and a mixture only by the ratios of its weights."""

import json

import attrs
import naive
import numpy as np
import pytest

import betcast as bc
from betcast.strategies.default import DEFAULTS

pytestmark = pytest.mark.filterwarnings("ignore:This strategy depends on the order")

DEFAULT = bc.BettingProcess().strategy
COPY = bc.Mixture(DEFAULT.strategies, DEFAULT.weights)
DATA = naive.rows(2, 60, gaps=False)
YES_NO = {role: DATA[role] for role in ("benchmark", "challenger")}


def scaled(mixture, factor):
    return attrs.evolve(mixture, weights=[factor * weight for weight in mixture.weights])


def log_path(strategy, wrap=np.asarray):
    forecasts = {role: wrap(values) for role, values in YES_NO.items()}
    process = bc.BettingProcess(strategy=strategy)
    return process.run(outcomes=DATA["outcomes"], **forecasts, steps=np.arange(60) // 4).log_path


def feed(monitor, batches):
    for rows in np.arange(60).reshape(-1, 4)[batches]:
        monitor.forecast_many(rows, **{role: values[rows] for role, values in YES_NO.items()})
        monitor.resolve_many(rows, DATA["outcomes"][rows])
    return monitor.log_e_value


@pytest.mark.parametrize("factor", [2, 0.3])
@pytest.mark.parametrize("wrap", [np.asarray, bc.Point], ids=["yes/no", "point"])
@pytest.mark.parametrize("sort", ["default", "plain"])
def test_the_scale_of_the_weights_does_not_matter(sort, wrap, factor):
    style = DEFAULTS["boundary" if wrap is np.asarray else "payoffs"]
    mixture = DEFAULT if sort == "default" else bc.Mixture(style.strategies, style.weights)
    assert log_path(scaled(mixture, factor), wrap) == pytest.approx(log_path(mixture, wrap))


def test_a_plain_copy_of_the_default_is_a_plain_mixture():
    assert isinstance(DEFAULT, bc.Mixture)
    with pytest.warns(bc.ValidityWarning, match="order of rows"):
        assert log_path(COPY)[-1] != pytest.approx(log_path(DEFAULT)[-1])


def test_the_members_of_the_default_are_fixed():
    with pytest.raises(ValueError, match="build a Mixture instead"):
        attrs.evolve(DEFAULT, strategies=DEFAULT.strategies[::-1])


@pytest.mark.parametrize("is_passed", [False, True])
@pytest.mark.parametrize("strategy", [DEFAULT, COPY, scaled(DEFAULT, 2), scaled(COPY, 2)])
def test_a_saved_mixture_comes_back_as_what_it_was(strategy, is_passed, tmp_path):
    process = bc.BettingProcess(strategy=strategy).with_deadline(50)
    monitor = process.monitor()
    feed(monitor, slice(7))
    monitor.save(tmp_path / "saved")
    loaded = bc.Monitor.load(tmp_path / "saved", process=process if is_passed else None)
    assert loaded.process == process
    assert feed(loaded, slice(7, None)) == feed(monitor, slice(7, None))


def test_a_copy_that_an_earlier_release_took_for_the_default_goes_on_as_that(tmp_path):
    monitor = bc.BettingProcess().monitor()
    feed(monitor, slice(7))
    monitor.save(tmp_path / "saved")
    saved = json.loads((tmp_path / "saved").read_text())
    assert saved["process"]["strategy"].keys() == {"$type", "strategies", "weights"}
    loaded = bc.Monitor.load(tmp_path / "saved", process=bc.BettingProcess(strategy=COPY))
    assert feed(loaded, slice(7, None)) == feed(monitor, slice(7, None))
