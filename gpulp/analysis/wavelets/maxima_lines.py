"""The skeleton of a wavelet transform, and the Hölder exponent along each of its lines."""

import numpy as np
import xarray as xr

from gpulp.backend import Backend
from gpulp.errors import require
from gpulp.kernels.maxima import skeleton
from gpulp.kernels.wavelets import Wavelet
from gpulp.labels import Label

MOST_POINTS = 5_000_000
# A line's exponent is fitted from this scale up, and needs an octave above it.
_FINEST = 4.0


def maxima_lines(
    backend: Backend, signal: np.ndarray, wavelet: Wavelet, scales: np.ndarray
) -> dict[str, xr.Variable]:
    """Every maximum with its line, and every line with its start, its top and its exponent."""
    require(signal.size <= MOST_POINTS, f"lines=True takes at most {MOST_POINTS:,} points in all.")
    levels, finer, total = [], np.empty(0, np.int64), 0
    for scale, found in zip(
        scales, skeleton(backend, backend.asarray(signal), wavelet, scales), strict=True
    ):
        host = backend.fetch(vars(found))
        parent, line = host["parent"], np.full(host["parent"].size, -1)
        # Of two maxima with one parent, the stronger carries the line on.
        order = np.argsort(host["modulus"])
        heirs = np.full(finer.size + 1, -1)
        heirs[parent[order]] = order
        line[heirs[:-1][heirs[:-1] >= 0]] = finer[heirs[:-1] >= 0]
        fresh = np.flatnonzero(line < 0)
        line[fresh], finer, total = total + np.arange(fresh.size), line, total + fresh.size
        levels.append(
            (line, host["group"] // 2, np.full(line.size, scale), host["position"], host["modulus"])
        )
    line, row, scale, position, modulus = map(np.concatenate, zip(*levels, strict=True))

    first, top = np.unique(line, return_index=True)[1], np.zeros(total)
    top[line] = scale
    x, y = np.log(scale), np.log(modulus)
    n, sx, sy, sxx, sxy = (
        np.bincount(line, v * (scale >= _FINEST), total) for v in (1.0, x, y, x * x, x * y)
    )
    long = (top >= 2 * np.maximum(scale[first], _FINEST)) & (n >= 3)
    holder = (n * sxy - sx * sy) / np.where(long, n * sxx - sx * sx, np.nan)
    return {
        "maximum_line": Label("index of the maximum's line")(line, "maximum"),
        "maximum_scale": Label("scale", "samples")(scale, "maximum"),
        "maximum_position": Label("position", "samples")(position, "maximum"),
        "maximum_modulus": Label("modulus of the coefficient")(modulus, "maximum"),
        "line_realization": Label("the line's realization")(row[first], "line"),
        "line_position": Label("position at the line's finest scale", "samples")(
            position[first], "line"
        ),
        "line_top": Label("the line's coarsest scale", "samples")(top, "line"),
        "holder": Label("Hölder exponent along the line; NaN for a short one")(holder, "line"),
    }
