"""Is the new probability forecast better than the one we have? Anytime-valid answers by betting.

Start with `compare`. Build a `BettingProcess` from parts for more control, or to monitor live.
"""

import importlib
from typing import TYPE_CHECKING, Any

from betcast._analyses.comparison import Comparison, compare
from betcast._analyses.confidence import ConfidenceSequence, confidence_sequence
from betcast._analyses.discoveries import e_bh
from betcast._analyses.merging import merge
from betcast._analyses.model_set import ModelConfidenceSet, model_confidence_set
from betcast._analyses.planning import Plan, plan
from betcast._base.bets import Bet, Bets
from betcast._base.data import Data
from betcast._parts.alternatives import (
    AdaptiveAlternative,
    Alternative,
    BoundaryAlternative,
    ConvexAlternative,
    GivenAlternative,
)
from betcast._parts.learned_alternative import LearnedAlternative
from betcast._parts.mergers import LaggedAverage, Merger, PooledBankroll, Product
from betcast._parts.mixture_score import MixtureScore
from betcast._parts.nulls import AllScoresDominance, NullHypothesis, ScoreDominance
from betcast._parts.scores import Brier, Elementary, Logarithmic, Score, Spherical
from betcast._parts.stake_learners import AGRAPA, OnlineNewton
from betcast._parts.stopping import (
    Futility,
    Horizon,
    LagCorrectedThreshold,
    Progress,
    StoppingRule,
    Threshold,
)
from betcast._parts.strategies import (
    GROW,
    AdaptiveStrategy,
    BettingStrategy,
    FixedFraction,
    Mixture,
)
from betcast._parts.u_statistics import Mean, UStatistic
from betcast._processes.average import AverageProcess
from betcast._processes.evidence import Evidence
from betcast._processes.factors import Interval
from betcast._processes.monitor import Monitor
from betcast._processes.pipeline import BettingProcess
from betcast._processes.process import EProcess

if TYPE_CHECKING:
    from betcast import classical, plot, simulate, testing

__version__ = "0.1.0"

__all__ = [
    "AGRAPA",
    "GROW",
    "AdaptiveAlternative",
    "AdaptiveStrategy",
    "AllScoresDominance",
    "Alternative",
    "AverageProcess",
    "Bet",
    "Bets",
    "BettingProcess",
    "BettingStrategy",
    "BoundaryAlternative",
    "Brier",
    "Comparison",
    "ConfidenceSequence",
    "ConvexAlternative",
    "Data",
    "EProcess",
    "Elementary",
    "Evidence",
    "FixedFraction",
    "Futility",
    "GivenAlternative",
    "Horizon",
    "Interval",
    "LagCorrectedThreshold",
    "LaggedAverage",
    "LearnedAlternative",
    "Logarithmic",
    "Mean",
    "Merger",
    "Mixture",
    "MixtureScore",
    "ModelConfidenceSet",
    "Monitor",
    "NullHypothesis",
    "OnlineNewton",
    "Plan",
    "PooledBankroll",
    "Product",
    "Progress",
    "Score",
    "ScoreDominance",
    "Spherical",
    "StoppingRule",
    "Threshold",
    "UStatistic",
    "classical",
    "compare",
    "confidence_sequence",
    "e_bh",
    "merge",
    "model_confidence_set",
    "plan",
    "plot",
    "simulate",
    "testing",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # These load much of scipy, which most programs can do without.
        if name in {"classical", "plot", "simulate", "testing"}:
            return importlib.import_module(f"betcast.{name}")
        raise AttributeError(f"module 'betcast' has no attribute {name!r}")
