"""The compiled moves of the common shock."""
