"""Moved to `bpvar._models.order`."""

from bpvar._models.order import LagOrder, select_order

__all__ = ["LagOrder", "select_order"]
