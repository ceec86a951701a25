"""Every spelling of a date, and spacing, look-up and extension of an index."""
