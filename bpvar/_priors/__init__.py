"""Priors: the user's choices, the gate tables and the Beta-product process."""
