"""Moved."""

from bpvar._sampler.kernel.regression import *  # noqa: F403
