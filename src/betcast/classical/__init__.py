"""Fixed-sample tests, to set beside the e-values.

None is valid under optional stopping: fix the number of rows in advance, and look once.

All take the data keywords of `EProcess.run`, for one series or many, and work on the score
differences, benchmark minus challenger, so that a positive statistic favours the challenger.
Rows that are missing or fail the condition are left out, but keep their place in time.
"""

from betcast.classical._accuracy import diebold_mariano, giacomini_white
from betcast.classical._dominance import ehm_kruger
from betcast.classical._location import t_test, wilcoxon
from betcast.classical._result import Result

__all__ = ["Result", "diebold_mariano", "ehm_kruger", "giacomini_white", "t_test", "wilcoxon"]
