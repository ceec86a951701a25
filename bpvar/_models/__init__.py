"""The two models, and `load`, which rebuilds one with its saved results."""

import os

from bpvar._design.panel import Panel
from bpvar._docstrings import documented
from bpvar._models.mixture import BPDDPMixture
from bpvar._models.var import BPDDPVAR
from bpvar._results.classes import BPDDPMixtureResults, BPDDPVARResults
from bpvar._storage import read


@documented()
def load(path: str | os.PathLike) -> BPDDPVARResults | BPDDPMixtureResults:
    """Open results written by their `save`. Loading runs no code from the file.

    Parameters
    ----------
    path : str or path
        A file written by this version of bpvar or an earlier one.

    Returns
    -------
    BPDDPVARResults or BPDDPMixtureResults
        With their model and chains, so that they can forecast and sample more.

    Raises
    ------
    ValueError
        If the file is truncated or damaged, is not bpvar's, or has a newer format.

    Examples
    --------
    {example_fit}
    >>> res.save("production.nc")
    >>> bpvar.load("production.nc").names
    ['US', 'EU']
    """
    saved = read(path)
    kind = BPDDPVAR if isinstance(saved.fitted, Panel) else BPDDPMixture
    model = kind._from_parts(saved.fitted, saved.run.problem.settings)
    return model._results(model, saved.run, saved.data)
