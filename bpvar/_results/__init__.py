"""Labelled fronts to the draws."""
