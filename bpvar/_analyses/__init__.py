"""Regimes, predictions and responses, as functions of the draws."""
