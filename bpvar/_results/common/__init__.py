"""The results of a common shock."""
