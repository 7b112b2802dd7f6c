"""Sums that have the same bits in any batch and in any order, as sums of integers do."""

import numpy as np

from gpulp.backend import Array, Namespace

_UNIT = 2.0**-36


def running_total(xp: Namespace, values: Array) -> Array:
    """The sums of the first 0, 1, ... n `values` along the last axis."""
    return _running_units(xp, values) * _UNIT


def sums_by_row(xp: Namespace, values: Array, row: Array, rows: int) -> Array:
    """(..., rows) from `values` (..., n), where `row` (n,) ascends."""
    totals = _running_units(xp, values)[..., xp.searchsorted(row, xp.arange(rows + 1))]
    return (totals[..., 1:] - totals[..., :-1]) * _UNIT


def _running_units(xp: Namespace, values: Array) -> Array:
    units = xp.zeros((*values.shape[:-1], values.shape[-1] + 1), dtype=np.int64)
    units[..., 1:] = xp.rint(values / _UNIT).astype(np.int64)
    return xp.cumsum(units, axis=-1)
