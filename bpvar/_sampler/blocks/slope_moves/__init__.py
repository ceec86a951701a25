"""The compiled moves of slopes that switch. `update.py` gives their order."""
