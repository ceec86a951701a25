"""What a fit says of the business cycle."""
