"""Files of time series, as publishers and people save them, to one dated frame.

A file passes through these steps: `sources` gives a grid of text, with `files`, `delimited`,
`workbook` and `stata`; `layout` finds its series, with `several_tables`, `down`, `header` and
`across`; `selection` and `frequencies` keep the wanted ones; `bpvar._dates` and `numbers` give the
text its meaning; `joining` lines up several files.
"""

from bpvar._reading.reader import read_series

__all__ = ["read_series"]
