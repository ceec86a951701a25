"""A shock that all series share."""
