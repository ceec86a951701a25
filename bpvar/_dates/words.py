"""The names that `_frames.coercion` has yet to import from `spellings`."""

from bpvar._dates.spellings import DATE, DAY, MONTH, PERIOD, QUARTER, YEAR, fold

__all__ = ["DATE", "DAY", "MONTH", "PERIOD", "QUARTER", "YEAR", "fold"]
