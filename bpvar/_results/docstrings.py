"""Sections, with their headings, that the docstrings of several results have word for word."""

from functools import partial
from inspect import cleandoc

from bpvar import _docstrings


def _section(heading: str, *names: str) -> str:
    entries = (cleandoc(_docstrings.SHARED[name]) for name in names)
    return "\n".join([heading, "-" * len(heading), *entries])


_FIGURE = "\n\n" + cleandoc(_docstrings.SHARED["returns_figure"])

documented = partial(
    _docstrings.documented,
    parameters_alpha=_section("Parameters", "alpha"),
    plot_of_series=_section("Parameters", "series", "fig", "ax") + _FIGURE,
    plot_with_bands=_section("Parameters", "alpha", "series", "fig", "ax") + _FIGURE,
    references_paper=_section("References", "paper"),
    examples_with_fit=_section("Examples", "example_fit"),
    examples_with_cycle=_section("Examples", "example_cycle"),
    attributes_index_names="""
        Attributes
        ----------
        index : Index
            The dates.
        names : list
            The series.""",
)
