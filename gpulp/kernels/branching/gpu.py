"""Launching `kernel.cu`, with more room for the rows that need it."""

import numpy as np

from gpulp.backend import Array
from gpulp.kernels import cuda
from gpulp.kernels.branching import Cascades, Limits, Seeds, Sizes
from gpulp.kernels.magnitudes import Magnitudes
from gpulp.kernels.philox import Streams

_SLOT_BYTES = 32


def branch(
    random: Streams,
    laws: Array,
    magnitudes: Magnitudes,
    factors: Array,
    seeds: Seeds,
    limits: Limits,
) -> Cascades:
    backend, xp = random.backend, random.backend.xp
    rows, width = seeds.days.shape
    sizes = Sizes.of(backend, magnitudes)
    columns = xp.stack([seeds.days, seeds.magnitude, seeds.productivity])
    key = random.seed, random.key("cascade"), backend.asarray(random.realization)
    known = backend.asarray(columns, np.float64), backend.asarray(seeds.count, np.int64), width
    factors = backend.asarray(factors, np.float64)
    law = laws, *sizes, sizes.sample.size, factors, factors.size, *limits

    affordable = min(backend.memory // (4 * _SLOT_BYTES * max(rows, 1)), 2**16)
    room = np.full(rows, min(limits.max_events, max(4 * width, affordable, 64)))
    while True:
        edges = backend.asarray(np.append(0, np.cumsum(room)))
        tables = *xp.empty((2, room.sum())), *xp.empty((4, room.sum()), dtype=np.int32)
        found = xp.zeros((2, rows), dtype=np.int64)
        cuda.launch("branching.grow", rows, cuda.BLOCK, *key, *known, *law, edges, *tables, found)
        wanted, count = backend.to_host(found)
        cramped = (wanted > room) & (room < limits.max_events)
        if not cramped.any():
            break
        del tables
        room = np.minimum(np.where(cramped, 4 * wanted, wanted), limits.max_events)

    bounds = backend.asarray(np.append(0, np.cumsum(count)))
    reals = xp.empty((2, count.sum()))
    integers = xp.empty((3, count.sum()), dtype=np.int32)
    cuda.launch("branching.gather", rows, 256, edges, *tables, bounds, reals, integers)
    return Cascades(found[1], backend.asarray(wanted > room), *reals, *integers)
