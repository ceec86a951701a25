"""Moved."""

from bpvar._sampler.convergence import *  # noqa: F403
