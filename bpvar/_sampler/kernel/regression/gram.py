"""Moved."""

from bpvar._sampler.gaussian import *  # noqa: F403
