"""Moved."""

from bpvar._sampler.kernel.equations import *  # noqa: F403
