"""Checks of rows that would give a plausible but wrong array."""
