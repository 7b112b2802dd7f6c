"""Condensing a large sample into a few weighted points that give the same sums.

The range of each row is cut into equal cells. Four moments of the values in a cell fix weights on
its four Gauss points, such that any function that is a cubic in each cell has the same sum over
the weighted points as over the sample. A likelihood then costs the same for any sample size.
"""

import numpy as np

from gpulp.backend import Array, Arrays, Backend
from gpulp.kernels import compiled_form, cuda

_POINTS = np.polynomial.legendre.leggauss(4)[0] / 2
_WEIGHTS_FROM_MOMENTS = np.linalg.inv(np.vander(_POINTS, increasing=True))


def condense(backend: Backend, values: Array, cells: int) -> Arrays:
    """Summarise each row of `values` (rows, width), which NaN may pad but not fill.

    Returns `low` and `step` (rows,), the first edge and the width of the cells, and `moments`
    (rows, cells, 4): sums of the powers 0 to 3 of the offset from the cell's centre, in cells.
    """
    xp, values = backend.xp, backend.asarray(values, np.float64)
    rows, width = values.shape
    low = xp.nanmin(values, axis=1)
    step = xp.maximum(xp.nanmax(values, axis=1) - low, 1e-100) / cells
    moments = xp.zeros((rows, cells, 4))
    if backend.name == "numba":
        compiled_form("condense").accumulate(values, low, 1 / step, moments)
    elif backend.name == "cupy":
        arguments = values, low, 1 / step, rows, width, cells, moments
        cuda.launch("condense.accumulate", *cuda.cover(rows * cells), *arguments)
    else:
        known = ~np.isnan(values)
        place = ((values - low[:, None]) * (1 / step)[:, None])[known]
        cell = np.minimum(place.astype(np.int64), cells - 1)
        offset, term = place - cell - 0.5, np.ones(place.size)
        cell += np.repeat(cells * np.arange(rows), known.sum(axis=1))
        for power in range(4):
            moments[:, :, power] = np.bincount(cell, term, rows * cells).reshape(rows, cells)
            term *= offset
    return {"low": low, "step": step, "moments": moments}


def weighted_points(backend: Backend, condensed: Arrays) -> tuple[Array, Array]:
    """The points (rows, 4 cells) and their weights, which add up to the size of the sample."""
    rows, cells, _ = condensed["moments"].shape
    places = backend.asarray((np.arange(cells)[:, None] + 0.5 + _POINTS).reshape(-1))
    weights = condensed["moments"] @ backend.asarray(_WEIGHTS_FROM_MOMENTS)
    points = condensed["low"][:, None] + condensed["step"][:, None] * places
    return points, weights.reshape(rows, -1)
