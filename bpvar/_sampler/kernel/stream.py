"""Moved."""

from bpvar._sampler.kernel.variates import *  # noqa: F403
