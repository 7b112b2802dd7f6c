"""Numba form of `gpulp.kernels.neighbours`."""

from typing import Any

import numpy as np

from gpulp.kernels.compiled.simd import load_first, maximum, minimum, splat, store, where
from gpulp.kernels.jit import jit


@jit
def largest_near(events: Any, centres: Any, first: Any, last: Any, side: float, out: Any) -> None:
    count, lanes = events.shape[1], np.empty(8)
    for k in range(out.size):
        x, y, z, reach, top = (
            centres[0, k],
            centres[1, k],
            centres[2, k],
            centres[3, k] ** 2,
            splat(out[k]),
        )
        for i in range(first[k], last[k], 8):
            left = last[k] - i
            dx, dy = (
                load_first(events, i, left, 0.0) - x,
                load_first(events, count + i, left, 0.0) - y,
            )
            dx, dy = maximum(dx, 0.0 - dx), maximum(dy, 0.0 - dy)
            dx, dy = minimum(dx, side - dx), minimum(dy, side - dy)
            dz, size = (
                load_first(events, 2 * count + i, left, 0.0) - z,
                load_first(events, 3 * count + i, left, out[k]),
            )
            top = where(dx * dx + dy * dy + dz * dz <= reach, maximum(size, top), top)
        store(lanes, 0, top)
        for value in lanes:
            out[k] = max(out[k], value)
