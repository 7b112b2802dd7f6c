"""Condensing a large sample into a few weighted points that give the same sums.

The range of each row is cut into equal cells. Four moments of the values in a cell fix weights on
its four Gauss points, such that any function that is a cubic in each cell has the same sum over
the weighted points as over the sample. A likelihood then costs the same for any sample size.
"""

import numpy as np

from gpulp.backend import Array, Arrays, Backend
from gpulp.kernels import cuda, form

_POINTS = np.polynomial.legendre.leggauss(4)[0] / 2
_WEIGHTS_FROM_MOMENTS = np.linalg.inv(np.vander(_POINTS, increasing=True))


def condense(backend: Backend, values: Array, cells: int) -> Arrays:
    """Summarise each row of `values` (rows, width), which NaN may pad but not fill.

    Returns `low` and `step` (rows,), the first edge and the width of the cells, and `moments`
    (rows, cells, 4): sums of the powers 0 to 3 of the offset from the cell's centre, in cells.
    """
    xp = backend.xp
    values = backend.asarray(values, np.float64)
    low = xp.nanmin(values, axis=1)
    step = xp.maximum(xp.nanmax(values, axis=1) - low, 1e-100) / cells
    moments = xp.zeros((len(values), cells, 4))
    arrays = values, low, 1 / step, moments
    if backend.name == "cupy":
        scratch = xp.zeros(moments.shape, dtype=np.int64), values.shape[1], cells
        cuda.launch("condense.accumulate", len(values), 256, *arrays, *scratch)
    else:
        form(backend, __name__).accumulate(*arrays)
    return {"low": low, "step": step, "moments": moments}


def weighted_points(backend: Backend, condensed: Arrays) -> tuple[Array, Array]:
    """The points (rows, 4 cells) and their weights, which add up to the size of the sample."""
    rows, cells, _ = condensed["moments"].shape
    places = backend.asarray((np.arange(cells)[:, None] + 0.5 + _POINTS).reshape(-1))
    weights = condensed["moments"] @ backend.asarray(_WEIGHTS_FROM_MOMENTS)
    points = condensed["low"][:, None] + condensed["step"][:, None] * places
    return points, weights.reshape(rows, -1)
