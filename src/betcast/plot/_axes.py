# TRANSITIONAL
from betcast.report.axes import GUIDE, axes, plain

__all__ = ["GUIDE", "axes", "plain"]
