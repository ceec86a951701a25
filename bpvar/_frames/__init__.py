"""A user's table as one clean, dated frame."""
