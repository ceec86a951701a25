"""Slopes that switch: their regimes, and their paths through the sample."""
