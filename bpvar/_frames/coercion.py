"""Moved."""

from bpvar._frames.cleaning import *  # noqa: F403
