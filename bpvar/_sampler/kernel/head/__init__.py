"""Moves of the leading sticks with their observations' labels summed out."""
