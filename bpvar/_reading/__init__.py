"""Files of time series, as publishers and people save them, to dated frames.

A file passes through these steps: `sources` gives a grid of text, with `files`, `delimited`,
`workbook` and `stata`; `layout` finds its series, with `several_tables`, `down`, `header` and
`across`, unless the user locates them by `ranges`; `selection` and `frequencies` keep the wanted
ones; `conversion` parses them, with `bpvar._dates` and `numbers`; `joining` lines up several files.
`vintages` takes the same steps for each vintage that `vintage_files` finds.
"""

from bpvar._reading.reader import read_series
from bpvar._reading.vintages import read_vintages

__all__ = ["read_series", "read_vintages"]
