"""Maps of the prior correlation between two series over the two concentrations."""

from typing import TYPE_CHECKING

import numpy as np

from bpvar._docstrings import documented
from bpvar._priors import gates, moments

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented()
def plot_correlation_maps(*, discount: float = 0.0, fig: "Figure | None" = None) -> "Figure":
    """Map the correlation of two series' sticks (left) and measures (right) under H1 and H2.

    Parameters
    ----------
    discount : float
        The Pitman-Yor discount, in [0, 1). With a discount the left column shows the first stick.
    fig : Figure, optional
        An empty figure to draw in. By default a new one is made.

    Returns
    -------
    Figure

    References
    ----------
    {paper}

    Examples
    --------
    >>> import bpvar
    >>> fig = bpvar.plot_correlation_maps()
    """
    from bpvar._plots import style

    discount = gates.check_discount(discount)
    fig = style.figure(fig, (7.0, 6.2))

    grid, levels = np.geomspace(0.01, 100, 81), np.linspace(0, 1, 11)
    alpha = np.stack(np.meshgrid(grid, grid), axis=-1)
    ticks = [0.01, 0.1, 1, 10, 100]
    columns = {
        "first sticks" if discount else "sticks": moments.stick_correlation,
        "measures": moments.measure_correlation,
    }
    axes = fig.subplots(2, 2, sharex=True, sharey=True, squeeze=False)
    for scheme, row in zip(gates.SCHEMES, axes, strict=True):
        for (name, formula), ax in zip(columns.items(), row, strict=True):
            values = formula(scheme, 2, discount, alpha)[..., 0, 1]
            ax.set(xscale="log", yscale="log", xlabel=r"$\alpha_1$", ylabel=r"$\alpha_2$")
            ax.set_title(f"{scheme}: {name}" + (f", discount {discount:g}" if discount else ""))
            filled = ax.contourf(grid, grid, values, levels, cmap="cividis")
            inks = ["white" if level < 0.55 else "black" for level in levels[1:-1]]
            lines = ax.contour(grid, grid, values, levels[1:-1], colors=inks, linewidths=0.6)
            ax.clabel(lines, fmt="%.1f", fontsize="small")
            for axis in ax.xaxis, ax.yaxis:
                axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
            ax.label_outer()
    fig.colorbar(filled, ax=axes, label="Prior correlation", ticks=levels[::2], aspect=35)
    return fig
