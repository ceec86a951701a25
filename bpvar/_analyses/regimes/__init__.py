"""Regime analyses, as functions of stored draws."""
