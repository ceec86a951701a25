"""The business cycle: phases of expansion and recession."""
