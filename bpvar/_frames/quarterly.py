"""Moved."""

from bpvar._frames.alignment import *  # noqa: F403
