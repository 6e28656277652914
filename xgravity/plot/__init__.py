"""Figures of changes. They need matplotlib, which the extra ``plot`` installs."""

from xgravity.plot.bars import ranking
from xgravity.plot.choropleth import map
from xgravity.plot.heat import pairs
from xgravity.plot.lines import over_time

__all__ = ["map", "over_time", "pairs", "ranking"]
