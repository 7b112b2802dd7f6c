"""Numba form of `gpulp.kernels.epicentres`. Parents come first, so one pass does."""

import math
from typing import Any

import numpy as np

from gpulp.kernels.compiled.philox import four_uniforms
from gpulp.kernels.compiled.simd import exp, load, log, minimum, sincos, store
from gpulp.kernels.jit import jit

_BLOCK = 128


@jit
def place(
    key: Any,
    law: Any,
    realization: Any,
    count: Any,
    magnitude: Any,
    parent: Any,
    slot: Any,
    seeds: Any,
    out: Any,
) -> None:
    work, first, sphere = np.full((3, _BLOCK), 0.5), 0, len(out) == 3
    for row in range(count.size):
        for begin in range(first, first + count[row], _BLOCK):
            size = min(_BLOCK, first + count[row] - begin)
            for k in range(size):
                i = np.uint64(begin + k)
                u = four_uniforms(key[0], key[1], realization[row], slot[i], 0)
                work[0, k], work[1, k], work[2, k] = (
                    u[0],
                    u[1],
                    magnitude[np.uint64(first + max(parent[i], 0))],
                )
            for k in range(0, size, 8):
                reach = exp(load(work, 2 * _BLOCK + k) * (math.log(10) / 2) + law[1])
                r = reach * (exp(log(load(work, k)) * law[0]) - 1)
                east, north = sincos(load(work, _BLOCK + k) * (2 * math.pi))
                if sphere:
                    r, up = sincos(minimum(r, math.pi))
                    store(work, 2 * _BLOCK + k, up)
                store(work, k, r * east), store(work, _BLOCK + k, r * north)
            for k in range(size):
                i, j = np.uint64(begin + k), np.uint64(first + max(parent[begin + k], 0))
                if parent[i] < 0:
                    for axis in range(len(out)):
                        out[axis, i] = seeds[axis, row, slot[i]]
                elif sphere:
                    x, y, z, up = out[0, j], out[1, j], out[2, j], work[2, k]
                    ring = math.sqrt(x * x + y * y) + 1e-100
                    e, n = work[0, k] / ring, work[1, k] / ring
                    out[0, i], out[1, i] = x * (up - n * z) - e * y, y * (up - n * z) + e * x
                    out[2, i] = z * up + work[1, k] * ring
                else:
                    out[0, i], out[1, i] = out[0, j] + work[0, k], out[1, j] + work[1, k]
        first += count[row]
