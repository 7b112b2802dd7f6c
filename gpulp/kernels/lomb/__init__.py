"""The Lomb periodogram of many rows.

The sums come from the short grid of `gpulp.kernels.fourier`. Where sines and cosines are nearly
dependent (very low frequencies, Nyquist's, a handful of points) their small error would be
magnified, so those cells are computed exactly, as is a band too wide for a short grid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from gpulp.backend import Array, Backend
from gpulp.kernels import form
from gpulp.kernels.fourier import Grid

# The determinant of the covariance of (cos, sin) is at most 1/4; under this, a cell is redone.
MIN_DETERMINANT = 0.04
# A direction whose variance over the points is under this is rounding, and explains nothing.
UNRESOLVED = 1e-14
_MAX_MATRIX_CELLS = 2**23


class Band(NamedTuple):
    """The frequencies, the span of x, the short grid if one serves, and whether the mean floats."""

    omega: np.ndarray
    span: float
    grid: Grid | None
    floating_mean: bool


def periodogram(
    backend: Backend,
    x: Array,
    y: Array,
    omega: np.ndarray,
    span: float,
    *,
    weights: Array | None = None,
    floating_mean: bool = False,
    dtype: DTypeLike = np.float64,
    out: Array | None = None,
) -> Array:
    """Power (rows, frequencies), as `gpulp.lomb` defines it.

    `x`, `y` and `weights` are (rows, points) float64, or have one row that serves all. NaN in any
    of them leaves the point out. No row of `x` may range over more than `span`.
    """
    rows = max(len(a) for a in (x, y, weights) if a is not None)
    out = backend.xp.empty((rows, omega.size), dtype=dtype) if out is None else out
    grid = Grid.covering(span, 2 * float(np.abs(omega).max()))
    is_short = grid.cells * max(omega.size, grid.cells // 2) <= _MAX_MATRIX_CELLS
    band = Band(omega, span, grid if is_short else None, floating_mean)
    form(backend, __name__).periodogram(backend, (x, y, weights), band, out)
    return out
