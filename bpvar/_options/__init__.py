"""The model's options, each whole in a folder of its own."""
