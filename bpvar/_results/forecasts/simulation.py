"""Moved."""

from bpvar._results.forecasts.forecasting import *  # noqa: F403
