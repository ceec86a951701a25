"""Files of time series, as publishers and people save them, to dated frames.

`files` turns a file into a `grid` of text. `layout` finds its tables, and `tables` their series,
with `calendar_columns`. `conversion` parses them, with `bpvar._dates` and `numbers`.
`series` runs these steps. `vintages` runs them too, and sorts the values by their date of release.
"""

from bpvar._reading.series import read_series
from bpvar._reading.vintages import read_vintages

__all__ = ["read_series", "read_vintages"]
