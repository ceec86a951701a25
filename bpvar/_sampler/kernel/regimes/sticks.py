"""Moved."""

from bpvar._sampler.kernel.weights import *  # noqa: F403
