"""The names in the file of a saved monitor, and the classes and attributes that they stand for.

The quoted names are the format, and must never change. If a class is renamed, only the reference to
it changes here. If an attribute is renamed, its entry gains a keyword such as `old_key="new_name"`.
"""

from betcast.forecasts.binary import YesNo
from betcast.forecasts.categorical import Classes
from betcast.forecasts.ensemble import Members
from betcast.forecasts.point import Numbers
from betcast.forecasts.quantile import Levels
from betcast.hypotheses.bounded import MeanAtMost
from betcast.hypotheses.calibration.nulls import Calibrated, UniformPIT
from betcast.hypotheses.dominance import AllScoresDominance, ScoreDominance
from betcast.mergers.accounts import LaggedAverage, Product
from betcast.mergers.pooled import PooledBankroll
from betcast.mergers.restarting import RestartingBankroll
from betcast.mergers.u_statistics import Mean, UStatistic
from betcast.monitor.clock import Clock
from betcast.monitor.record import History, LossTotals
from betcast.monitor.state import Alarm, MonitorState, Question
from betcast.persistence.encoding import SavedType
from betcast.persistence.interval_names import INTERVAL_RECORDS
from betcast.scores.binary import Brier, Elementary, Logarithmic, Spherical
from betcast.scores.categorical import RankedProbability
from betcast.scores.ensemble import CRPS
from betcast.scores.mixture import MixtureScore
from betcast.scores.point import AbsoluteError, SquaredError
from betcast.scores.quantile import IntervalScore, Pinball, WeightedInterval
from betcast.stopping import AnyOf, Futility, Horizon, LagCorrectedThreshold, Threshold
from betcast.strategies.alternatives import BoundaryAlternative, ConvexAlternative, GivenAlternative
from betcast.strategies.base import FixedFraction
from betcast.strategies.deadline import Deadline
from betcast.strategies.grow import GROW
from betcast.strategies.learned_alternative import LearnedAlternative
from betcast.strategies.mixture import Mixture
from betcast.strategies.stake_learners import AGRAPA, OnlineNewton, ScaledAGRAPA
from betcast.timing.wait_policy import WaitPolicy

#: The built-in parts of a process.
PARTS = (
    SavedType.of("Brier", Brier),
    SavedType.of("Logarithmic", Logarithmic),
    SavedType.of("Spherical", Spherical),
    SavedType.of("Elementary", Elementary, "theta"),
    SavedType.of("MixtureScore", MixtureScore, "density atoms weights"),
    SavedType.of("RankedProbability", RankedProbability),
    SavedType.of("WeightedInterval", WeightedInterval),
    SavedType.of("Pinball", Pinball, "level"),
    SavedType.of("IntervalScore", IntervalScore, "coverage"),
    SavedType.of("CRPS", CRPS),
    SavedType.of("AbsoluteError", AbsoluteError),
    SavedType.of("SquaredError", SquaredError),
    SavedType.of("MeanAtMost", MeanAtMost, "mean low"),
    SavedType.of("ScoreDominance", ScoreDominance, "score outcome_range transform"),
    SavedType.of("AllScoresDominance", AllScoresDominance),
    SavedType.of("ConvexAlternative", ConvexAlternative, "w"),
    SavedType.of("BoundaryAlternative", BoundaryAlternative, "w"),
    SavedType.of("GivenAlternative", GivenAlternative, "name"),
    SavedType.of("LearnedAlternative", LearnedAlternative, "prior_w prior_scale"),
    SavedType.of("GROW", GROW, "alternative"),
    SavedType.of("Calibrated", Calibrated, "alternative"),
    SavedType.of("UniformPIT", UniformPIT),
    SavedType.of("RestartingBankroll", RestartingBankroll, "window"),
    SavedType.of("Deadline", Deadline, "n alpha"),
    SavedType.of("FixedFraction", FixedFraction, "fraction"),
    SavedType.of("Mixture", Mixture, "strategies weights"),
    SavedType.of("AGRAPA", AGRAPA, "cap prior_stake prior_weight"),
    SavedType.of("ScaledAGRAPA", ScaledAGRAPA, "by cap prior_multiple prior_weight"),
    SavedType.of("OnlineNewton", OnlineNewton, "cap"),
    SavedType.of("Product", Product),
    SavedType.of("LaggedAverage", LaggedAverage),
    SavedType.of("PooledBankroll", PooledBankroll),
    SavedType.of("Mean", Mean, "horizon"),
    SavedType.of("UStatistic", UStatistic, "order horizon"),
    SavedType.of("Threshold", Threshold, "alpha"),
    SavedType.of("LagCorrectedThreshold", LagCorrectedThreshold, "alpha"),
    SavedType.of("Horizon", Horizon, "n"),
    SavedType.of("Futility", Futility, "level"),
    SavedType.of("AnyOf", AnyOf, "rules"),
)
#: The records of the running state.
RECORDS = (
    SavedType.of(
        "MonitorState",
        MonitorState,
        "lag books learners average open covariates batch n_forecasts n_outcomes n_bets "
        "log_highest stopped_at board question settings doubts kind n_offered rules steps "
        "memory alarm clock",
    ),
    *INTERVAL_RECORDS,
    SavedType.of("Scoreboard", LossTotals, "n benchmark challenger n_void n_lost since history"),
    SavedType.of("History", History, "size points stride rows"),
    SavedType.of("Question", Question, "alpha margin names approximate deadline"),
    SavedType.of("Alarm", Alarm, "run_length has_gone at began stretches log_value paid_in"),
    SavedType.of(
        "Clock",
        Clock,
        "patience kind_of_times now first waited overdue delays n_delays held n_rows "
        "n_periods answered kind covariates",
    ),
    SavedType.of("Patience", WaitPolicy, "wait independent is_time"),
    SavedType.of("YesNo", YesNo),
    SavedType.of("Classes", Classes, "labels"),
    SavedType.of("Levels", Levels, "levels"),
    SavedType.of("Members", Members),
    SavedType.of("Numbers", Numbers),
)


def process_type(kind: type) -> SavedType:
    """The entry for the class of processes, which lies above this module and so is passed in."""
    return SavedType.of("BettingProcess", kind, "null strategy merger stopping")
