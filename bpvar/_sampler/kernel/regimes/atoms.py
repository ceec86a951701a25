"""Moved."""

from bpvar._sampler.kernel.atoms import *  # noqa: F403
