"""The largest event within a distance, among a run of consecutive events."""

import numpy as np

from gpulp.backend import Array, Backend
from gpulp.kernels import run

NONE = -1e300
"""The largest magnitude of no events."""
X, Y, Z, MAGNITUDE = range(4)
REACH = MAGNITUDE


def largest_near(
    backend: Backend, events: Array, centres: Array, first: Array, last: Array, side: float
) -> Array:
    """For each centre, the largest magnitude within its reach among events `first` to `last` − 1.

    `events` (4, count) holds x, y, z and the magnitude, and `centres` (4, queries) holds x, y, z
    and the reach. The first two axes wrap around at `side`, which may be infinite.
    """
    out = backend.xp.full(first.size, NONE)
    arrays = [backend.asarray(a, np.float64) for a in (events, centres)]
    arrays += [backend.asarray(a, np.int64) for a in (first, last)]
    side = min(side, 1e100)
    sizes = events.shape[1], out.size
    run(backend, "neighbours.largest_near", *arrays, side, out, threads=out.size, sizes=sizes)
    return out
