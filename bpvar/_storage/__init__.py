"""The file format of saved results, as docs/saving.md describes it."""
