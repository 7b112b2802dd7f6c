"""The Lomb periodogram of many rows.

The sums come from the short grid of `gpulp.kernels.fourier`. Where sines and cosines are nearly
dependent (very low frequencies, Nyquist's, a handful of points) their small error would be
magnified, so those cells are computed again exactly. A band too wide for a short grid is
computed exactly throughout. On even frequencies, the Numba form uses a rotation instead for such a
band, and for a few dozen points.
"""

import functools
import math
from typing import Any

import numpy as np

from gpulp.backend import Array, Backend, Namespace
from gpulp.kernels import compiled_form, cuda
from gpulp.kernels.fourier import POLYNOMIALS, WINDOW, Grid, Window, spread, transform

# The determinant of the covariance of (cos, sin) is at most 1/4; under this, a cell is redone.
_POOR = 0.04
# A direction whose variance over the points is under this is rounding, and explains nothing.
_UNRESOLVED = 1e-14
_MOST_MATRIX_CELLS = 2**23
_FEW = 64
_EXACT_BLOCK = 2**18
_INTERPOLATION = Window(12, 2.0)


def periodogram(
    backend: Backend,
    x: Array,
    y: Array,
    omega: np.ndarray,
    span: float,
    *,
    weights: Array | None = None,
    floating_mean: bool = False,
    dtype: Any = np.float64,
    out: Array | None = None,
) -> Array:
    """Power (rows, frequencies), as `gpulp.lomb` defines it.

    `x`, `y` and `weights` are (rows, points) float64, or have one row that serves all. NaN in any
    of them leaves the point out. No row of `x` may range over more than `span`.
    """
    xp, rows = backend.xp, max(len(a) for a in (x, y, weights) if a is not None)
    out = xp.empty((rows, omega.size), dtype=dtype) if out is None else out
    grid: Grid | None = Grid.covering(span, 2 * float(np.abs(omega).max()))
    if grid and grid.cells * max(omega.size, grid.cells // 2) > _MOST_MATRIX_CELLS:
        grid = None
    if backend.name == "numba":
        inputs = map(
            backend.asarray, (x, y, np.empty((1, 0)) if weights is None else weights, omega)
        )
        spacing = _even_spacing(omega, span) if grid is None or x.shape[1] <= _FEW else 0.0
        grid = None if spacing else grid
        plan = spacing, grid.step if grid else 0.0, POLYNOMIALS, _stages(grid, omega.tobytes())
        compiled_form("fourier").lomb(*inputs, floating_mean, (_POOR, _UNRESOLVED), *plan, out)
        return out

    x, w, wy, count = _standardised(xp, x, y, weights)
    share = xp.full(out.shape, -1, dtype=out.dtype)
    if grid:
        gridded = spread(backend, grid, x, xp.stack([w, wy], axis=1).astype(out.dtype, copy=False))
        yc, ys = transform(backend, grid, gridded[:, 1], omega)
        c2, s2 = transform(backend, grid, gridded[:, 0], 2 * omega)
        cc, ss, cs = (1 + c2) / 2, (1 - c2) / 2, s2 / 2
        if floating_mean:
            c, s = transform(backend, grid, gridded[:, 0], omega)
            cc, ss, cs = cc - c * c, ss - s * s, cs - c * s
        determinant = cc * ss - cs * cs
        explained = (yc * yc * ss + ys * ys * cc - 2 * yc * ys * cs) / xp.maximum(
            determinant, _POOR
        )
        share = xp.where(determinant > _POOR, explained, share)
    if backend.name == "cupy":
        arguments = (
            x,
            w,
            wy,
            backend.asarray(omega),
            *x.shape,
            omega.size,
            floating_mean,
            _UNRESOLVED,
        )
        cuda.launch("lomb.exact", *cuda.cover(share.size), *arguments, share, dtype=out.dtype)
    else:
        cells, block = np.argwhere(share < 0), max(1, _EXACT_BLOCK // x.shape[1])
        for first in range(0, len(cells), block):
            i, k = cells[first : first + block].T
            share[i, k] = _exact_share(x[i] * omega[k, None], w[i], wy[i], floating_mean)
    out[...] = share * (xp.maximum(count - 1, 0) / 2)
    return out


def _even_spacing(omega: np.ndarray, span: float) -> float:
    """The spacing of frequencies that are even to within a phase of 1e-10; else 0."""
    even = np.linspace(omega[0], omega[-1], omega.size)
    is_even = omega.size > 1 and np.abs(omega - even).max() * span < 1e-10
    return float(omega[-1] - omega[0]) / (omega.size - 1) if is_even else 0.0


def _standardised(
    xp: Namespace, x: Array, y: Array, weights: Array
) -> tuple[Array, Array, Array, Array]:
    """Centred x, weights of sum 1, weights times y of mean 0 and variance 1, and the count."""
    w = xp.where(xp.isnan(x + y), 0.0, 1.0 if weights is None else xp.fmax(weights, 0.0))
    used, y = w > 0, xp.broadcast_to(y, w.shape)

    def total(values: Array) -> Array:
        return values.sum(axis=1, keepdims=True)

    w = w / xp.maximum(total(w), 1e-300)
    low = xp.where(used, x, 1e300).min(axis=1, keepdims=True)
    high = xp.where(used, x, -1e300).max(axis=1, keepdims=True)
    # Subtracting one of the values first makes a constant row exactly zero.
    y = xp.where(used, y - xp.take_along_axis(y, used.argmax(axis=1)[:, None], 1), 0.0)
    y -= total(w * y)
    variance = total(w * y * y)
    wy = w * y / xp.sqrt(xp.where(variance > 0, variance, np.inf))
    x, w, wy = (xp.ascontiguousarray(a) for a in (xp.where(used, x - (low + high) / 2, 0.0), w, wy))
    return x, w, wy, total(used)


def _exact_share(phase: np.ndarray, w: np.ndarray, wy: np.ndarray, floating: bool) -> np.ndarray:
    """The share of variance that a sinusoid explains, by Gram-Schmidt on its principal axes."""
    wave = np.exp(1j * phase)
    if floating:
        wave -= (w * wave).sum(axis=1, keepdims=True)
    wave *= np.exp(-0.5j * np.angle((w * wave * wave).sum(axis=1, keepdims=True)))
    u, v = wave.real, wave.imag
    uu, uv, vv, yu, yv = (
        np.vecdot(a, b) for a, b in ((w * u, u), (w * u, v), (w * v, v), (wy, u), (wy, v))
    )
    inverse = 1 / np.where(uu > _UNRESOLVED, uu, np.inf)
    rest, y_rest = vv - uv * uv * inverse, yv - uv * yu * inverse
    return np.asarray(yu * yu * inverse + y_rest**2 / np.where(rest > _UNRESOLVED, rest, np.inf))


@functools.lru_cache(maxsize=8)
def _stages(grid: Grid | None, frequencies: bytes) -> tuple[Any, Any]:
    """The grid's matrix in two factors for the Numba form, at ω and at 2ω.

    The first goes to frequencies just dense enough to interpolate, and the second, which is
    banded, interpolates. Together they hold a third as many numbers as the plain matrix.
    """
    if grid is None:
        nothing = (np.zeros((0, 0, 2, 8)), np.zeros((0, 0, 2, 8)), np.zeros(0, np.int64))
        return nothing, nothing
    omega, nodes = np.frombuffer(frequencies), grid.nodes[grid.cells // 2 :]
    omega = np.pad(omega, (0, -omega.size % 8), mode="edge").reshape(-1, 8)
    spacing, taps = math.pi / (_INTERPOLATION.oversampling * nodes[-1]), _INTERPOLATION.taps

    def factors(wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        place = np.abs(wanted) / spacing
        first = np.floor(place.min(axis=1)).astype(np.int64) - taps // 2 + 1
        band = int((np.floor(place.max(axis=1)) + taps // 2 - first).max()) + 1
        weights = _INTERPOLATION.at(place[:, None] - (first[:, None] + np.arange(band))[..., None])
        weights /= WINDOW.transform(wanted * grid.step)[:, None]
        coarse = first.min() + np.arange(-(-(np.ptp(first) + band) // 8) * 8).reshape(-1, 1, 8)
        phase, gain = spacing * coarse * nodes[:, None], _INTERPOLATION.transform(spacing * nodes)
        to_coarse = np.stack([np.cos(phase), np.sin(phase)], axis=2) / gain[:, None, None]
        return _aligned(to_coarse), _aligned(np.stack([weights] * 2, axis=2)), first - first.min()

    return factors(omega), factors(2 * omega)


def _aligned(array: np.ndarray) -> np.ndarray:
    """A copy that starts on a cache line."""
    room = np.empty(array.size + 8)
    copy = room[-(room.ctypes.data // 8) % 8 :][: array.size].reshape(array.shape)
    copy[...] = array
    return copy
