"""The skeleton of a wavelet transform, and the Hölder exponent along each of its lines."""

import numpy as np
import xarray as xr

from gpulp.backend import Backend
from gpulp.errors import require
from gpulp.kernels.maxima import skeleton
from gpulp.kernels.wavelets import Wavelet
from gpulp.labels import Label

MAX_POINTS = 5_000_000
# A line's exponent is fitted from this scale up, and needs an octave above it.
_FINEST = 4.0


def maxima_lines(
    backend: Backend, signal: np.ndarray, wavelet: Wavelet, scales: np.ndarray
) -> dict[str, xr.Variable]:
    """Every maximum with its line, and every line with its two ends and its exponent."""
    require(signal.size <= MAX_POINTS, f"lines=True takes at most {MAX_POINTS:,} points in all.")
    levels = []
    finer = np.empty(0, np.int64)  # The lines of the maxima at the scale before.
    n_lines = 0
    for k, found in enumerate(skeleton(backend, backend.asarray(signal), wavelet, scales)):
        host = backend.fetch(vars(found))
        line = np.full(host["parent"].size, -1)
        # Of two maxima with one parent, the stronger carries the line on.
        order = np.argsort(host["modulus"])
        child = np.full(finer.size + 1, -1)
        child[host["parent"][order]] = order
        line[child[:-1][child[:-1] >= 0]] = finer[child[:-1] >= 0]
        new = np.flatnonzero(line < 0)
        line[new] = n_lines + np.arange(new.size)
        n_lines += new.size
        finer = line
        scale = np.full(line.size, scales[k])
        levels.append((line, host["group"] // 2, scale, host["position"], host["modulus"]))
    line, row, scale, position, modulus = map(np.concatenate, zip(*levels, strict=True))

    first = np.unique(line, return_index=True)[1]
    coarsest = np.zeros(n_lines)
    coarsest[line] = scale
    x, y = np.log([scale, modulus])
    terms = (1.0, x, y, x * x, x * y)
    n, sx, sy, sxx, sxy = (np.bincount(line, v * (scale >= _FINEST), n_lines) for v in terms)
    long = (coarsest >= 2 * np.maximum(scale[first], _FINEST)) & (n >= 3)
    holder = (n * sxy - sx * sy) / np.where(long, n * sxx - sx * sx, np.nan)
    start = position[first]
    return {
        "maximum_line": Label("index of the maximum's line")(line, "maximum"),
        "maximum_scale": Label("scale", "samples")(scale, "maximum"),
        "maximum_position": Label("position", "samples")(position, "maximum"),
        "maximum_modulus": Label("modulus of the coefficient")(modulus, "maximum"),
        "line_realization": Label("the line's realization")(row[first], "line"),
        "line_position": Label("position at the line's finest scale", "samples")(start, "line"),
        "line_top": Label("the line's coarsest scale", "samples")(coarsest, "line"),
        "holder": Label("Hölder exponent along the line; NaN for a short one")(holder, "line"),
    }
