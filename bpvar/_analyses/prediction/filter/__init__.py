"""The particle filter, and the smoother and scenarios that run on it."""
