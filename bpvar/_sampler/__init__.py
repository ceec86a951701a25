"""The Python driver of runs and chains, over a compiled kernel and optional blocks."""
