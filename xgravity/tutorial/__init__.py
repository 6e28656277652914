"""Data to try xgravity on: generated worlds, and published data."""

from typing import Any

from xgravity.tutorial import synthetic
from xgravity.tutorial.published import nafta, paper_flows
from xgravity.tutorial.synthetic import synthetic_flows
from xgravity.tutorial.wiod_2013 import wiod

__all__ = ["nafta", "paper_flows", "synthetic_flows", "wiod"]


def __getattr__(name: str) -> Any:
    return getattr(synthetic, name)
