import math

import numpy as np

from gpulp.backend import Array
from gpulp.kernels.branching import Cascades
from gpulp.kernels.jit import jit
from gpulp.kernels.philox import Streams
from gpulp.kernels.philox.cpu import four_uniforms
from gpulp.kernels.simd import exp, load, log, minimum, sincos, store

_BLOCK = 128
# The rows of the work array: what a step is made from, and the step.
DISTANCE, AZIMUTH, MAGNITUDE, EAST, NORTH, UP = range(6)


def place(
    random: Streams, events: Cascades, seeds: Array, exponent: float, size: float, radius: float
) -> Array:
    """Parents come first, so one pass does."""
    out = np.empty((len(seeds), events.days.size))
    key = random.seed, random.key("place")
    arrays = random.realization, events.count, events.magnitude, events.parent, events.slot, seeds
    log_size = math.log(size / (radius or 1))
    _place(key, -1 / exponent, log_size, tuple(map(random.backend.asarray, arrays)), out)
    return out


@jit
def _place(
    key: tuple[int, int], power: float, log_size: float, arrays: tuple[Array, ...], out: Array
) -> None:
    realization, count, magnitude, parent, slot, seeds = arrays
    work = np.full((UP + 1, _BLOCK), 0.5)
    on_sphere = len(out) == 3
    first = 0
    for row in range(count.size):
        for begin in range(first, first + count[row], _BLOCK):
            size = min(_BLOCK, first + count[row] - begin)
            for k in range(size):
                i = np.uint64(begin + k)
                u = four_uniforms(key[0], key[1], realization[row], slot[i], 0)
                work[DISTANCE, k], work[AZIMUTH, k] = u[:2]
                work[MAGNITUDE, k] = magnitude[np.uint64(first + max(parent[i], 0))]
            for k in range(0, size, 8):
                d = exp(load(work, (MAGNITUDE, k)) * (math.log(10) / 2) + log_size)
                r = d * (exp(log(load(work, (DISTANCE, k))) * power) - 1)
                east, north = sincos(load(work, (AZIMUTH, k)) * (2 * math.pi))
                if on_sphere:
                    r, up = sincos(minimum(r, math.pi))
                    store(work, (UP, k), up)
                store(work, (EAST, k), r * east)
                store(work, (NORTH, k), r * north)
            for k in range(size):
                i = np.uint64(begin + k)
                j = np.uint64(first + max(parent[i], 0))
                if parent[i] < 0:
                    for axis in range(len(out)):
                        out[axis, i] = seeds[axis, row, slot[i]]
                elif on_sphere:
                    x, y, z = out[0, j], out[1, j], out[2, j]
                    ring = math.sqrt(x * x + y * y) + 1e-100
                    e, n, up = work[EAST, k] / ring, work[NORTH, k] / ring, work[UP, k]
                    out[0, i], out[1, i] = x * (up - n * z) - e * y, y * (up - n * z) + e * x
                    out[2, i] = z * up + work[NORTH, k] * ring
                else:
                    out[0, i], out[1, i] = out[0, j] + work[EAST, k], out[1, j] + work[NORTH, k]
        first += count[row]
