"""Moved."""

from bpvar._sampler.blocks.binding import *  # noqa: F403
