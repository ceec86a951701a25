"""Moved."""

from bpvar._sampler.kernel.state import *  # noqa: F403
