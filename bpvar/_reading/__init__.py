"""Files of time series, as publishers and people save them, to one dated frame.

A file passes through these steps: `files`, `delimited` and `workbook` give a grid of text;
`layout` finds its series, with `down`, `header` and `across`; `dates` and `numbers` give the text
its meaning; `joining` lines up several files.
"""

from bpvar._reading.reader import read_series

__all__ = ["read_series"]
