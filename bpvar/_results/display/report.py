"""statsmodels tables in which the user's text stays text: in HTML, LaTeX and CSV."""

import csv
import html
import io
import math
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

_LATEX = str.maketrans(
    {c: f"\\{c}" for c in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
    | {"*": "{*}"}
)
_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")
WIDTH = 88
SCREEN = 36  # lines
_DETAILS = "Details follow."


def number(value: float) -> str:
    """Up to three decimals where that shows the value, else three digits and an exponent."""
    if value == 0 or 1e-3 <= abs(value) < 1e6:
        return f"{value:.{3 - sum(abs(value) >= bound for bound in (10, 100, 1000))}f}"
    return "-" if math.isnan(value) else f"{value:.2e}"


def interval(low: float, high: float) -> str:
    """Two numbers in brackets."""
    return f"[{number(low)}, {number(high)}]"


def listed(names: Iterable[Any], most: int = 6) -> str:
    """Such as "a, b and c", or "a, b and 9 more"."""
    words = [str(name) for name in names]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def percent(chance: float, decimals: int = 0) -> str:
    """A probability, never rounded to certainty."""
    least = 0.01 / 10**decimals
    if not least <= chance <= 1 - least:
        return f"under {least:.{decimals}%}" if chance < least else f"over {1 - least:.{decimals}%}"
    return f"{chance:.{decimals}%}"


def band(alpha: float) -> str:
    """The heading of a column of intervals."""
    return f"{100 * (1 - alpha):g}% interval"


def _wrapped(lines: list[str]) -> str:
    return "\n".join(textwrap.fill(line, WIDTH, subsequent_indent="  ") for line in lines)


def _without_mathematics(page: str) -> str:
    # Notebooks read $...$ as mathematics unless the signs stand in elements of their own.
    return page.replace("$", "<span>$</span>")


def _html(text: str) -> str:
    return _without_mathematics(html.escape(text))


def frame_html(frame: pd.DataFrame) -> str:
    """A frame for a notebook, in which the user's names stay text."""
    return _without_mathematics(frame.to_html(float_format="{:.4g}".format, notebook=True))


def _csv(rows: Sequence[Sequence[str]]) -> str:
    def inert(cell: str) -> str:
        formula = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
        return f"'{cell}" if formula else cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([map(inert, row) for row in rows])
    return out.getvalue()


class Table(SimpleTable):
    """A titled table of strings, whose first column names the rows."""

    def __init__(
        self, title: str, headers: Sequence[str] | None, rows: Sequence[Sequence[Any]]
    ) -> None:
        def clean(row: Sequence[Any]) -> list[str]:
            return [" ".join(str(cell).splitlines()) for cell in row]

        self._head, self._body = [clean(headers)] if headers else [], [clean(row) for row in rows]
        widths = [max(map(len, column)) for column in zip(*self._head, *self._body, strict=True)]
        spare = max(WIDTH - sum(widths) - 2 * (len(widths) - 1), 0)
        widths = [w + (spare + j) // len(widths) for j, w in enumerate(widths)]
        aligns = "l" + "r" * (len(widths) - 1) if headers else "lr" * (len(widths) // 2)
        self._widths, self._aligns = widths, aligns
        super().__init__(self._body, self._head[0] if headers else None, title=clean([title])[0])

    def __reduce__(self) -> tuple:
        return type(self), (self.title, self._head[0] if self._head else None, self._body)

    def as_text(self, **_: Any) -> str:
        def line(row: Sequence[str]) -> str:
            cells = zip(row, self._widths, self._aligns, strict=True)
            return "  ".join(c.ljust(w) if a == "l" else c.rjust(w) for c, w, a in cells).rstrip()

        width = sum(self._widths) + 2 * (len(self._widths) - 1)
        head = [text for row in self._head for text in (line(row), "-" * width)]
        return "\n".join([self.title, "=" * width, *head, *map(line, self._body)])

    def as_html(self, **_: Any) -> str:
        def line(row: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{_html(cell)}</{tag}>" for cell in row) + "</tr>"

        rows = [line(row, "th") for row in self._head] + [line(row, "td") for row in self._body]
        caption = f"<caption>{_html(self.title)}</caption>"
        return "\n".join(['<table class="simpletable">', caption, *rows, "</table>"])

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        def line(row: Sequence[str]) -> str:
            return " & ".join(cell.translate(_LATEX) for cell in row) + r" \\"

        title = rf"\multicolumn{{{len(self._aligns)}}}{{c}}{{{self.title.translate(_LATEX)}}} \\"
        lines = [rf"\begin{{tabular}}{{{self._aligns}}}", title, r"\toprule"]
        lines += [text for row in self._head for text in (line(row), r"\midrule")]
        lines += [*map(line, self._body), r"\bottomrule", r"\end{tabular}"]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **_: Any) -> str:
        return _csv([[self.title], *self._head, *self._body])


@dataclass(frozen=True)
class Part:
    """What the regimes, or one option, add to the summary."""

    opening: Sequence[str] = ()  # sentences for the first screen
    answers: Sequence[Table] = ()  # tables for the first screen
    tables: Sequence[Table] = ()  # tables among the details
    notes: Sequence[str] = ()
    facts: dict[str, Any] = field(default_factory=dict)  # entries of the table of the model
    leads: bool = False  # whether it is the model's answer, and the regimes are only a detail


class Report(Summary):
    """A statsmodels `Summary`: opening sentences, tables of answers, other tables and notes.

    Its first part is the opening, with as many of the `answers` as fit on the same screen.
    """

    def __init__(
        self,
        tables: list[Table],
        notes: list[str],
        opening: Sequence[str] = (),
        answers: Sequence[Table] = (),
    ) -> None:
        super().__init__()
        self.tables, self.extra_txt = [*answers, *tables], "\n".join(notes)
        self._opening = [" ".join(sentence.splitlines()) for sentence in opening]
        room = SCREEN - len(_wrapped(self._opening).splitlines()) - 2
        heights = accumulate(len(table.as_text().splitlines()) + 1 for table in answers)
        self._on_screen = sum(height <= room for height in heights) if answers else None

    def _join(self, text: Callable[[list[str]], str], tables: Iterable[str], gap: str) -> str:
        parts, notes = list(tables), (self.extra_txt or "").splitlines()
        if self._on_screen is not None:
            parts.insert(self._on_screen, text([_DETAILS]))
        return gap.join(filter(None, [text(self._opening), *parts, text(notes)]))

    def as_text(self) -> str:
        return self._join(_wrapped, (table.as_text() for table in self.tables), "\n\n")

    def as_html(self) -> str:
        def text(lines: list[str]) -> str:
            return "\n".join(f"<p>{_html(line)}</p>" for line in lines)

        return self._join(text, (table.as_html() for table in self.tables), "\n")

    def as_latex(self) -> str:
        def text(lines: list[str]) -> str:
            return "\n\n".join(line.translate(_LATEX) for line in lines)

        return self._join(text, (table.as_latex_tabular() for table in self.tables), "\n\n")

    def as_csv(self) -> str:
        def text(lines: list[str]) -> str:
            return _csv([[line] for line in lines])

        return self._join(text, (table.as_csv() for table in self.tables), "\n")
