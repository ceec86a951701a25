"""The coefficients, and the missing values that they tie together."""
