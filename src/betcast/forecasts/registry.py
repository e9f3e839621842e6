"""The built-in kinds of forecast, by name."""

from betcast.forecasts.base import Kind
from betcast.forecasts.binary import YesNo
from betcast.forecasts.categorical import Classes
from betcast.forecasts.ensemble import Members
from betcast.forecasts.point import Numbers
from betcast.forecasts.quantile import Levels

KINDS: dict[str, type[Kind]] = {x.name: x for x in (YesNo, Classes, Levels, Members, Numbers)}
