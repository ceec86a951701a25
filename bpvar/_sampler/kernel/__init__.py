"""The compiled sweep. It knows only arrays, and allocates nothing."""
