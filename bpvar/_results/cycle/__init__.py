"""The business cycle of a fit."""
