"""Predictions, forecasts, scenarios and simulations."""
