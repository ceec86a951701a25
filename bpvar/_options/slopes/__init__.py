"""Slopes that switch between lasting regimes."""
