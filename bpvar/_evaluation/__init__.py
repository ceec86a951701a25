"""Out-of-sample comparison of models and baselines."""
