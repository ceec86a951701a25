"""A learned amount of shrinkage of the lags."""
