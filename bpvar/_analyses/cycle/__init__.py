"""The business cycle, as functions of the drawn phases."""
