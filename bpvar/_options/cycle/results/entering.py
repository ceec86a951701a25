"""The chance of entering recession."""

from bpvar._options.cycle.results.phases import entry_probability as entry_probability
