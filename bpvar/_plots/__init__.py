"""Figures: a module per plot."""
