"""A scheme as a table: which series passes which Beta gate, and the gates' shapes."""

from typing import Any, NamedTuple

import numpy as np

from bpvar import _checks

SCHEMES = ("H1", "H2")


class GateTable(NamedTuple):
    """Series ``i`` breaks each stick by the product of the gates ``path[i, :depth[i]]``.

    Gate ``g`` of stick ``k`` (from 0) is Beta with the two shapes
    ``base[g] + loading[g] @ alpha + k * slope[g]``.
    """

    path: np.ndarray  # (series, longest path), the gate that all series share first
    depth: np.ndarray  # (series,)
    base: np.ndarray  # (gates, 2)
    loading: np.ndarray  # (gates, 2, concentrations)
    slope: np.ndarray  # (gates, 2)


def check_discount(discount: Any) -> float:
    """Return a Pitman-Yor discount in [0, 1)."""
    if not 0 <= _checks.number("discount", discount) < 1:
        raise ValueError(
            f"discount must lie in [0, 1), not {discount}; 0 is the Dirichlet process."
        )
    return float(discount)


def n_concentrations(scheme: str, n_series: int) -> int:
    """H1 has two concentrations, H2 one per series."""
    return 2 if scheme == "H1" else n_series


def check_n_concentrations(given: int, scheme: str, n_series: int) -> None:
    """Refuse an `alpha` of the wrong length."""
    needed = n_concentrations(scheme, n_series)
    if given != needed:
        rule = "two concentrations" if scheme == "H1" else "one concentration per series"
        raise ValueError(f"Scheme {scheme} has {rule}: alpha needs {needed} values, not {given}.")


def gate_table(scheme: str, n_series: int, discount: float) -> GateTable:
    """Build the table of H1 (a shared gate and one each) or H2 (nested parts of one chain)."""
    n_gates = n_series + 1 if scheme == "H1" else n_series
    base, slope = np.zeros((n_gates, 2)), np.zeros((n_gates, 2))
    loading = np.zeros((n_gates, 2, n_concentrations(scheme, n_series)))
    base[0] = 1 - discount, discount
    slope[0, 1] = discount
    if scheme == "H1":
        path = np.column_stack([np.zeros(n_series, np.int64), np.arange(1, n_gates)])
        depth = np.full(n_series, 2)
        base[1:, 0] = 1 - discount
        loading[0, 0, 0] = loading[0, 1, 1] = loading[1:, 1, 0] = 1
    else:
        path = np.tile(np.arange(n_gates), (n_series, 1))
        depth = n_series - np.arange(n_series)
        base[1:, 0] = 1
        slope[1:, 0] = discount
        loading[:, 0] = np.tri(n_gates, k=-1)
        loading[:, 1] = np.eye(n_gates)
    return GateTable(path.astype(np.int64), depth.astype(np.int64), base, loading, slope)


def gate_shapes(table: GateTable, alpha: np.ndarray, sticks: np.ndarray) -> np.ndarray:
    """The Beta shapes of every gate at the given sticks, as (sticks, gates, 2)."""
    return table.base + table.loading @ alpha + np.multiply.outer(sticks, table.slope)
