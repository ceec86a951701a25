"""The compiled moves of the optional blocks."""
