"""Numba form of `gpulp.kernels.branching`: one row at a time, eight events to a vector."""

from typing import Any

import numpy as np

from gpulp.kernels.compiled import simd
from gpulp.kernels.compiled.philox import four_uniforms
from gpulp.kernels.compiled.poisson import poisson_count
from gpulp.kernels.compiled.simd import exp, load, log, store, where
from gpulp.kernels.jit import jit

# The rows of a cascade's table of reals. A child holds its parent's time and LOW until it is born.
TIME, SIZE, PRODUCTIVITY, LOW, GROWTH, CHILDREN, SURVIVAL, MEAN, NONE = range(9)
# The rows of its table of whole numbers; the last three serve the sort.
PARENT, GENERATION, ORDER, SPARE, BUCKET = range(5)


@jit
def _widened(table: np.ndarray, used: int, needed: int) -> np.ndarray:
    """A table with room for `needed` columns, and for a vector that starts at the last."""
    # An odd number of cache lines keeps the rows out of one another's cache sets.
    wider = np.empty((table.shape[0], (2 * needed + 64) // 16 * 16 + 8), table.dtype)
    for row in range(table.shape[0]):
        for k in range(used):
            wider[row, k] = table[row, k]
    return wider


@jit
def _draw(key: Any, realization: int, begin: int, stop: int, reals: np.ndarray) -> None:
    for slot in range(np.uint64(begin), np.uint64(stop)):
        u = four_uniforms(key[0], key[1], realization, np.int64(slot), 0)
        reals[GROWTH, slot] *= u[0]
        reals[SIZE, slot], reals[SURVIVAL, slot], reals[CHILDREN, slot] = u[1], u[2], u[3]


@jit
def _bear(begin: int, stop: int, law: Any, table: Any, wave: Any, window: Any, reals: Any) -> None:
    """Give new children their time, magnitude and productivity."""
    (k, a, c, q, least, beta, below_top), n = law, reals.shape[1]
    for slot in range(begin, stop if table.size else begin):
        reals[SIZE, slot] = table[int(reals[SIZE, slot] * table.size)]
    for j in range(begin, stop, 8):
        delay = load(reals, LOW * n + j) * exp(log(1 + load(reals, GROWTH * n + j)) * (1 / q)) - c
        t = simd.maximum(load(reals, j) + simd.maximum(delay, 0.0), window[0])
        t = simd.minimum(t, window[1])
        if wave[0]:
            cosine = simd.sincos(wave[1] * log(simd.maximum(t, 1e-300)) + wave[2])[1]
            t = where(
                load(reals, SURVIVAL * n + j) * (1 + wave[0]) < 1 + wave[0] * cosine, t, np.inf
            )
        m = load(reals, SIZE * n + j)
        if not table.size:
            m = least - log(1 - m * below_top) * (1 / beta)
        store(reals, j, t), store(reals, SIZE * n + j, m)
        store(reals, PRODUCTIVITY * n + j, k * exp(a * (m - least)))


@jit
def _expect(
    begin: int, stop: int, law: Any, boost: float, window: Any, most: int, reals: Any
) -> None:
    """Each event's mean number of children, and the range of their delays."""
    c, q, n = law[2], law[3], reals.shape[1]
    for j in range(begin, stop, 8):
        t = load(reals, j)
        origin = simd.minimum(t, window[1])
        low = simd.maximum(window[0] - origin, 0.0) + c
        growth = exp(q * log((window[1] - origin + c) / low)) - 1
        scale = exp(q * log(low)) if simd.anywhere(low > c) else simd.splat(c**q)
        mean = where(
            t < window[1], load(reals, PRODUCTIVITY * n + j) * scale * growth * (boost / q), 0.0
        )
        mean = simd.minimum(mean, 2.0 * most + 100)
        store(reals, LOW * n + j, low), store(reals, GROWTH * n + j, growth)
        store(reals, MEAN * n + j, mean), store(reals, NONE * n + j, exp(0 - mean))


@jit
def _sort(times: np.ndarray, count: int, whole: np.ndarray) -> int:
    """Put the slots of finite `times` in order, ties by slot; return how many there are.

    Events cluster on every scale, so crowded buckets are split again until an insertion sort has
    little left to do. The bits of a positive number are near enough its logarithm.
    """
    order, spare, bucket = whole[ORDER], whole[SPARE], whole[BUCKET]
    bits, alive = times.view(np.int64), 0
    for slot in range(count):
        order[alive] = slot
        alive += times[slot] < np.inf
    ends = np.zeros(2 * alive + 2, np.int32)
    keys = np.empty(count, np.int64)
    for slot in range(count):
        keys[slot] = (bits[slot] ^ (bits[slot] >> 63 & 0x7FFFFFFFFFFFFFFF)) >> 1
    crowded = [(0, alive)]
    while crowded:
        begin, stop = crowded.pop()
        low, high = 2**62, -(2**62)
        for i in range(begin, stop):
            key = keys[np.uint32(order[i])]
            low, high = min(low, key), max(high, key)
        if high <= low:
            continue
        buckets = 2 * (stop - begin)
        scale = (buckets - 0.5) / (high - low)
        ends[: buckets + 1] = 0
        for i in range(np.uint64(begin), np.uint64(stop)):
            spare[i], bucket[i] = order[i], int((keys[np.uint32(order[i])] - low) * scale)
            ends[np.uint32(bucket[i] + 1)] += 1
        filled = begin
        for b in range(np.uint64(buckets + 1)):
            if ends[b] > 12:
                crowded.append((filled, filled + ends[b]))
            filled += ends[b]
            ends[b] = filled
        for i in range(np.uint64(begin), np.uint64(stop)):
            order[np.uint32(ends[np.uint32(bucket[i])])] = spare[i]
            ends[np.uint32(bucket[i])] += 1
    for i in range(1, alive):
        slot, at = order[np.uint64(i)], i
        while at and times[np.uint32(order[np.uint64(at - 1)])] > times[np.uint32(slot)]:
            order[np.uint64(at)] = order[np.uint64(at - 1)]
            at -= 1
        order[np.uint64(at)] = slot
    return alive


@jit
def branch(
    key: Any,
    realization: np.ndarray,
    seed_days: np.ndarray,
    seed_magnitude: np.ndarray,
    seed_productivity: np.ndarray,
    seed_count: np.ndarray,
    law: Any,
    table: np.ndarray,
    modulation: np.ndarray,
    window: Any,
    most: int,
) -> Any:
    rows, filled, nothing = realization.size, np.int64(0), np.int64(0)
    count, truncated = np.zeros(rows, np.int64), np.zeros(rows, np.bool_)
    reals = _widened(np.zeros((9, 0)), nothing, seed_days.shape[1])
    whole = _widened(np.zeros((5, 0), np.int32), nothing, seed_days.shape[1])
    out_reals, out_whole = np.zeros((2, 0)), np.zeros((3, 0), np.int32)
    for row in range(rows):
        wave = (0.0, 0.0, 0.0)
        if modulation.size:
            wave = modulation[row, 0], modulation[row, 1], modulation[row, 2]
        begin, born = nothing, seed_count[row]
        _draw(key, realization[row], begin, born, reals)
        for slot in range(born):
            reals[TIME, slot], reals[SIZE, slot] = seed_days[row, slot], seed_magnitude[row, slot]
            reals[PRODUCTIVITY, slot] = seed_productivity[row, slot]
            whole[PARENT, slot], whole[GENERATION, slot] = -1, 0
        while begin < born:
            stop = total = born
            _expect(begin, stop, law, 1 + wave[0], window, most, reals)
            for k in range(np.uint64(begin), np.uint64(stop)):
                whole[SPARE, k] = poisson_count(reals[MEAN, k], reals[NONE, k], reals[CHILDREN, k])
                total += whole[SPARE, k]
            truncated[row] |= total > most
            total = min(total, most)
            if total + 8 > reals.shape[1]:
                reals, whole = _widened(reals, stop, total), _widened(whole, stop, total)
            for k in range(np.uint64(begin), np.uint64(stop)):
                last = min(born + whole[SPARE, k], total)
                for child in range(np.uint64(born), np.uint64(last)):
                    reals[TIME, child], reals[LOW, child] = reals[TIME, k], reals[LOW, k]
                    reals[GROWTH, child] = reals[GROWTH, k]
                    whole[PARENT, child], whole[GENERATION, child] = k, whole[GENERATION, k] + 1
                born = last
            _draw(key, realization[row], stop, born, reals)
            _bear(stop, born, law, table, wave, window, reals)
            begin = stop

        count[row] = alive = _sort(reals[TIME], born, whole)
        if filled + alive > out_reals.shape[1]:
            # Untouched pages cost nothing, so guess generously at what the other rows need.
            needed = min((filled + alive) * rows // (row + 1), 64 * (filled + alive))
            out_reals = _widened(out_reals, filled, needed)
            out_whole = _widened(out_whole, filled, needed)
        for i in range(alive):
            whole[SPARE, np.uint32(whole[ORDER, i])] = i
        for i in range(alive):
            slot, at = np.uint32(whole[ORDER, i]), np.uint64(filled + i)  # type: ignore[assignment]
            out_reals[0, at], out_reals[1, at] = reals[TIME, slot], reals[SIZE, slot]
            parent = whole[PARENT, slot]
            out_whole[0, at], out_whole[2, at] = whole[GENERATION, slot], slot
            out_whole[1, at] = whole[SPARE, np.uint32(parent)] if parent >= 0 else -1
        filled += alive
    days, magnitude = out_reals[0, :filled], out_reals[1, :filled]
    generation, parents, slots = out_whole[0, :filled], out_whole[1, :filled], out_whole[2, :filled]
    return count, truncated, days, magnitude, generation, parents, slots
