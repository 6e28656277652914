"""Data to try xgravity on: generated worlds, and published data."""

from xgravity.tutorial.published import nafta, paper_flows
from xgravity.tutorial.synthetic import synthetic_baseline, synthetic_flows
from xgravity.tutorial.wiod_2013 import wiod

__all__ = ["nafta", "paper_flows", "synthetic_baseline", "synthetic_flows", "wiod"]
