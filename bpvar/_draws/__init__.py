"""The posterior as plain arrays, and the problem that it answers."""
