"""From the user's frames and files to clean, dated arrays."""
