"""Labelled fronts to the draws, and their file format."""
