"""Predictive densities, forecasts and impulse responses, as functions of stored draws."""
