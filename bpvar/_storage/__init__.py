"""The file format of saved results, as docs/saving.md describes it.

`schema` names what a file holds, `records` fills and checks it, `migrations` brings older formats
up to date, `container` turns it into bytes and back, and `files` deals with the disk.
"""
