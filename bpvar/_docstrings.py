"""Text that several public docstrings share.

In a docstring under `documented`, a line such as ``{alpha}`` or ``{series, fig, ax}`` stands for
those entries of `SHARED`. The manual gets the same text through docs/shared_docstrings.py.
"""

import inspect
import re
from collections.abc import Callable
from functools import cached_property
from textwrap import indent
from typing import Any, TypeVar

Documented = TypeVar("Documented")

PLACEHOLDER = re.compile(r"^( *)\{(\w+(?:, \w+)*)\}$", re.MULTILINE)

SHARED = {
    # Entries of Parameters
    "alpha": """
        alpha : float
            Intervals cover ``1 - alpha``, with equal tails.""",
    "series": """
        series : name or list of names, optional
            The series to show. By default all.""",
    "fig": """
        fig : Figure, optional
            An empty figure to draw in. By default a new one is made.""",
    "ax": """
        ax : Axes or sequence of Axes, optional
            One for each panel, in place of `fig`.""",
    "rng": """
        rng : int or Generator, optional
            The seed or source of the random numbers. The same seed gives the same result.""",
    "n_jobs": """
        n_jobs : int, optional
            How many jobs run at once; by default one per core, or as joblib is configured.""",
    "progress": """
        progress : bool, optional
            Whether to show a progress bar. By default it appears in a terminal or a notebook.""",
    "max_memory": """
        max_memory : float
            The most bytes that the draws may take. A larger request is refused before sampling.""",
    # A whole Returns section
    "returns_figure": """
        Returns
        -------
        Figure
            The matplotlib figure. Nothing is shown or saved.""",
    # The start of Examples: a quick fit `res` of two series' monthly growth `y`
    "example_fit": """
        >>> import bpvar
        >>> y = bpvar.growth(bpvar.datasets.load_ipi()).loc["2000":"2019"]
        >>> res = bpvar.BPDDPVAR(y, lags=2).fit(rng=0)""",
    # The same with a business cycle, for quarterly growth of US GDP
    "example_cycle": """
        >>> import bpvar
        >>> y = bpvar.growth(bpvar.datasets.load_gdp()).loc["1970":"2019"]
        >>> res = bpvar.BPDDPVAR(y, lags=1, cycle=True).fit(rng=0)""",
    # Entries of References
    "paper": """
        Bassetti, F., Casarin, R. and Leisen, F. "Beta-Product Poisson-Dirichlet Processes."
        arXiv:1109.4777.""",
    "hamilton": """
        Hamilton, J. D. (1989). "A New Approach to the Economic Analysis of Nonstationary Time
        Series and the Business Cycle." Econometrica 57, 357-384.""",
}


def documented(**local: str) -> Callable[[Documented], Documented]:
    """Fill in the shared text of a function, or of a class and all that its body defines.

    `local` adds entries that only this function or class needs, or replaces some of `SHARED`.
    """
    entries = SHARED | local

    def text(line: re.Match[str]) -> str:
        parts = (inspect.cleandoc(entries[name]) for name in line[2].split(", "))
        return indent("\n".join(parts), line[1])

    def fill(thing: Any) -> None:
        if isinstance(thing, classmethod | staticmethod):
            thing = thing.__func__
        if thing.__doc__ and PLACEHOLDER.search(thing.__doc__):  # python -OO leaves no docstrings
            thing.__doc__ = PLACEHOLDER.sub(text, thing.__doc__)

    def decorate(thing: Documented) -> Documented:
        fill(thing)
        for member in vars(thing).values() if inspect.isclass(thing) else ():
            kinds = classmethod | staticmethod | property | cached_property
            if inspect.isfunction(member) or isinstance(member, kinds):
                fill(member)
        return thing

    return decorate
