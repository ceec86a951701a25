"""That frame as arrays: regressors, units and checks of identification."""
