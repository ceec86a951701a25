"""The draws, labelled with the user's names and dates."""
