"""The largest event within a distance, among a run of consecutive events."""

import numpy as np

from gpulp.backend import Array, Backend
from gpulp.kernels import compiled_form, cuda

NONE = -1e300
"""The largest magnitude of no events."""

_BLOCK = 2**18


def largest_near(
    backend: Backend, events: Array, centres: Array, first: Array, last: Array, side: float
) -> Array:
    """For each centre, the largest magnitude within its reach among events `first` to `last` − 1.

    `events` (4, count) holds x, y, z and the magnitude, and `centres` (4, queries) holds x, y, z
    and the reach. The first two axes wrap around at `side`, which may be infinite.
    """
    xp, side = backend.xp, min(side, 1e100)
    arrays = (
        *(backend.asarray(a, np.float64) for a in (events, centres)),
        *(backend.asarray(a, np.int64) for a in (first, last)),
    )
    out = xp.full(first.size, NONE)
    if backend.name == "numba":
        compiled_form("neighbours").largest_near(*arrays, side, out)
    elif backend.name == "cupy":
        sizes = events.shape[1], first.size
        cuda.launch("neighbours.largest_near", *cuda.cover(first.size), *arrays, *sizes, side, out)
    else:
        count = np.maximum(last - first, 0)
        ends = np.cumsum(count)
        for block in np.split(np.arange(count.size), np.flatnonzero(np.diff(ends // _BLOCK)) + 1):
            query = np.repeat(block, count[block])
            event = np.arange(query.size) + np.repeat(
                last[block] - np.cumsum(count[block]), count[block]
            )
            apart = np.abs(events[:3, event] - centres[:3, query])
            apart[:2] = np.minimum(apart[:2], side - apart[:2])
            near = (apart**2).sum(axis=0) <= centres[3, query] ** 2
            np.maximum.at(out, query[near], events[3, event[near]])
    return out
