"""Leading indicators, which move the chances of entering and leaving recession."""
