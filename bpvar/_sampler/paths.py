"""Moved."""

from bpvar._sampler.gaussian import *  # noqa: F403

PULL = 1
