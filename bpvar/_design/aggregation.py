"""Moved."""

from bpvar._design.sample import *  # noqa: F403
