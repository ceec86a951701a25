"""Quarterly series beside monthly ones."""
