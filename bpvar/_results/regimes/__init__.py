"""The regimes of a fit: their number, their dates and their dependence."""
