"""Fixed-sample tests, to set beside the e-values.

None is valid under optional stopping: fix the number of rows in advance, and look once.

They take outcomes and forecasts as `EProcess.run` does, for one series or many, with a row for each
step: none takes `steps`, `issued` or `resolved`, and only `diebold_mariano`, `giacomini_white` and
`yen_yen` take a `lag`. They work on the score differences, benchmark minus challenger, so that a
positive statistic favours the challenger. All but `ehm_kruger` take any kind of forecast, and need
no bound.
Rows that are missing or fail the condition are left out, but keep their place in time, except in
`yen_yen`.
"""

from betcast.classical._accuracy import diebold_mariano, giacomini_white
from betcast.classical._bootstrap import yen_yen
from betcast.classical._dominance import ehm_kruger
from betcast.classical._location import t_test, wilcoxon
from betcast.classical._result import Result

__all__ = [
    "Result",
    "diebold_mariano",
    "ehm_kruger",
    "giacomini_white",
    "t_test",
    "wilcoxon",
    "yen_yen",
]
