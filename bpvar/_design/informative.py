"""Moved."""

from bpvar._design.identification import *  # noqa: F403
