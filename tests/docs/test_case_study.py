"""Henzi & Ziegel's case study, and the figures of other implementations on its forecasts."""

import numpy as np
import pandas as pd
import pytest

import betcast as bc
from betcast import classical


def cases(shared, name, count, calendar=True):
    """Each row of a reference table, with its forecasts."""
    table = pd.read_csv(shared / "reference" / f"{name}.csv")
    assert len(table) == count
    for row in table.itertuples():
        file = shared / "precipitation" / f"{row.airport}_lag{getattr(row, 'lag', 1)}.csv"
        frame = pd.read_csv(file, index_col="date", parse_dates=True)
        yield row, frame.asfreq("D") if calendar else frame


def columns(frame, benchmark, challenger, above=0):
    outcomes = (frame.obs > above).where(frame.obs.notna())
    return {"outcomes": outcomes, "benchmark": frame[benchmark], "challenger": frame[challenger]}


def test_table_2_under_both_mergers(shared):
    strategy = bc.GROW(bc.ConvexAlternative(0.75))
    for row, frame in cases(shared, "case_study_brier", 60):
        data = columns(frame, row.benchmark, row.challenger)
        for merger, expected in [
            (bc.LaggedAverage(), row.lagged_average_e),
            (bc.PooledBankroll(), row.pooled_bankroll_e),
        ]:
            found = bc.BettingProcess(strategy=strategy, merger=merger).run(**data, lag=row.lag)
            assert found.e_value == pytest.approx(expected, rel=1e-7, abs=0), row


def test_table_3_under_both_conditions(shared):
    process = bc.BettingProcess(
        null=bc.AllScoresDominance(),
        strategy=bc.GROW(bc.ConvexAlternative(1)),
        merger=bc.LaggedAverage(),
    )
    for row, frame in cases(shared, "case_study_tail", 20):
        data = columns(frame, "tail_hclr_noscale", "tail_hclr", row.threshold_mm)
        warns = data["benchmark"] >= 0.5
        either = process.run(**data, lag=row.lag, condition=warns | (data["challenger"] >= 0.5))
        assert either.e_value == pytest.approx(row.e_given_either_warns, rel=1e-7), row
        assert either.n_bets == row.printed_n
        found = process.run(**data, lag=row.lag, condition=warns)
        assert found.e_value == pytest.approx(row.e_given_benchmark_warns, rel=1e-7), row


def test_the_default_rejects_in_at_least_16_of_the_48_lagged_tests(shared):
    e_values = [
        bc.BettingProcess()
        .run(**columns(frame, row.benchmark, row.challenger), lag=row.lag)
        .e_value
        for row, frame in cases(shared, "case_study_brier", 60)
        if row.lag > 1
    ]
    assert sum(e >= 20 for e in e_values) >= 16


def test_intervals_are_narrower_than_comparecasts(shared):
    for row, frame in cases(shared, "comparecast_intervals", 12):
        final = bc.confidence_sequence(**columns(frame, row.benchmark, row.challenger)).final
        assert final.upper - final.lower <= 0.8 * (row.upper - row.lower), row
        assert row.lower < final.estimate < row.upper


def test_diebold_mariano_is_rs(shared):
    for row, frame in cases(shared, "dm_test_r", 24, calendar=False):
        data = columns(frame, "pop_hclr_noscale", "pop_hclr")
        found = classical.diebold_mariano(**data, lag=row.lag, variance=row.variance)
        assert (found.statistic, found.p_value) == pytest.approx(
            (row.statistic, row.p), rel=1e-7, abs=0
        )


def test_the_printed_diebold_mariano_p_values(shared):
    for row, frame in cases(shared, "case_study_brier", 60):
        found = classical.diebold_mariano(
            **columns(frame, row.benchmark, row.challenger),
            variance="bartlett",
            bandwidth=int(len(frame) ** 0.25),
            correction=False,
            count_gaps=True,
        )
        assert float(f"{found.p_value:.1e}") == row.printed_dm_p, row


def test_the_printed_ehm_kruger_p_values(shared):
    rows = [case for case in cases(shared, "case_study_tail", 20) if case[0].lag == 1]
    assert len(rows) == 4
    for row, frame in rows:
        warned = frame[frame[["tail_hclr_noscale", "tail_hclr"]].max(axis=1) >= 0.5]
        data = columns(warned, "tail_hclr_noscale", "tail_hclr", row.threshold_mm)
        pooled = np.concatenate(list(data.values())).astype(float)
        margin = 0.1 * pooled.std(ddof=1)
        grid = np.linspace(pooled.min() - margin, pooled.max() + margin, 100)
        p = classical.ehm_kruger(**data, grid=grid, draws=20_000, seed=1).p_value
        assert abs(p - row.printed_ek_p) <= 3 * (p * (1 - p) / 1000) ** 0.5, row
