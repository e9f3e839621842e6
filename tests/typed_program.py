"""What a user's type checker must see. Each `type: ignore` marks a mistake that it must catch."""

from typing import assert_type

import numpy as np
import polars as pl
import xarray as xr

import betcast as bc


class Half(bc.BettingStrategy):
    def stake(self, bets: bc.Bets) -> np.typing.NDArray[np.float64]:
        return bets.kelly / 2


def program() -> None:
    y, p = np.array([1, 0]), np.array([0.2, 0.4])
    result = bc.compare(outcomes=y, benchmark=p, challenger=0.5, score="log", strategy=Half())
    assert_type(result.evidence.e_value, float)
    assert_type(result.evidence.stopped_at, int | None)
    assert_type(result.mean_score["benchmark"], float)
    assert_type(bc.confidence_sequence(outcomes=y, benchmark=p, challenger=p).final.lower, float)
    assert_type(bc.classical.t_test(outcomes=y, benchmark=p, challenger=0.5).p_value, float)
    assert_type(bc.BettingProcess().monitor().process, bc.BettingProcess)
    bc.compare(outcomes=y, benchmark=p, challenger=p, score="bier")  # type: ignore[arg-type]
    bc.ScoreDominance("crps", transform="log")  # type: ignore[arg-type]
    bc.model_confidence_set(outcomes=y, forecasts={"p": p}, null="weak")  # type: ignore[arg-type]
    bc.classical.t_test(outcomes=y, benchmark=p, challenger=p, alternative="up")  # type: ignore[arg-type]


def columns_of_any_library() -> None:
    y, p, q = [1, None, 0], pl.Series([0.2, 0.4, 0.5]), xr.DataArray([0.3, 0.3, 0.6])
    bc.classical.t_test(outcomes=y, benchmark=p, challenger=q, condition=[True, True, False])
    bc.classical.t_test(outcomes=y, benchmark=bc.Point(p), challenger=bc.Point(q))
    bc.classical.giacomini_white(outcomes=y, benchmark=p, challenger=0.5, covariates={"p": p})
    bc.classical.giacomini_white(outcomes=y, benchmark=p, challenger=0.5, covariates=p.to_frame())
    bc.classical.t_test(outcomes=y, benchmark={"p": p}, challenger=q)  # type: ignore[arg-type]
    bc.classical.t_test(outcomes=y, benchmark=None, challenger=q)  # type: ignore[arg-type]
