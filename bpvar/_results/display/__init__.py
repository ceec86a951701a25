"""Summaries, warnings and plots."""
