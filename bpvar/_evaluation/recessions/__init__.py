"""Recession probabilities scored against a chronology."""
