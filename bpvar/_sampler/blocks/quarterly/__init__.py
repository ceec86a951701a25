"""Latent monthly series under quarterly aggregates."""
