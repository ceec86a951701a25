"""The model's one period, stated once as a sum of components."""
