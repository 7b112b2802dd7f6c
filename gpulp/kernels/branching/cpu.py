"""One row at a time, eight events to a vector."""

import numpy as np

from gpulp.backend import Array
from gpulp.kernels import simd
from gpulp.kernels.branching import (
    AMPLITUDE,
    OMEGA,
    PHASE,
    A,
    C,
    Cascades,
    K,
    Limits,
    Q,
    Seeds,
    Sizes,
)
from gpulp.kernels.jit import jit
from gpulp.kernels.magnitudes import Magnitudes
from gpulp.kernels.philox import Streams
from gpulp.kernels.philox.cpu import four_uniforms
from gpulp.kernels.poisson.cpu import poisson_count
from gpulp.kernels.simd import anywhere, exp, load, log, maximum, minimum, splat, store, where

# The rows of a cascade's table of reals. A child holds its parent's time and LOW until it is born.
TIME, MAGNITUDE, PRODUCTIVITY, LOW, GROWTH, CHILDREN, SURVIVAL, MEAN, NONE = range(9)
# The rows of its table of integers; the last three serve the sort.
PARENT, GENERATION, ORDER, SPARE, BUCKET = range(5)
SLOT = ORDER


def branch(
    random: Streams, laws: Array, magnitudes: Magnitudes, seeds: Seeds, limits: Limits
) -> Cascades:
    reals = seeds.days, seeds.magnitude, seeds.productivity, laws
    arrays = [random.backend.asarray(a, np.float64) for a in reals]
    arrays += [random.backend.asarray(a, np.int64) for a in (seeds.count, random.realization)]
    sizes = Sizes.of(random.backend, magnitudes)
    return Cascades(*_grow((random.seed, random.key("cascade")), sizes, limits, tuple(arrays)))


@jit(inner=True)
def _widened(table: Array, used: int, needed: int) -> Array:
    """A table with room for `needed` columns, and for a vector that starts at the last."""
    # An odd number of cache lines keeps the rows out of one another's cache sets.
    wider = np.empty((table.shape[0], (2 * needed + 64) // 16 * 16 + 8), table.dtype)
    for row in range(table.shape[0]):
        for k in range(used):
            wider[row, k] = table[row, k]
    return wider


@jit(inner=True)
def _draw(key: tuple[int, int], realization: int, begin: int, stop: int, reals: Array) -> None:
    for slot in range(np.uint64(begin), np.uint64(stop)):
        u = four_uniforms(key[0], key[1], realization, np.int64(slot), 0)
        reals[GROWTH, slot] *= u[0]
        reals[MAGNITUDE, slot], reals[SURVIVAL, slot], reals[CHILDREN, slot] = u[1:]


@jit(inner=True)
def _bear(begin: int, stop: int, law: Array, sizes: Sizes, limits: Limits, reals: Array) -> None:
    """Give new children their time, magnitude and productivity."""
    amplitude, omega, phase = law[AMPLITUDE], law[OMEGA], law[PHASE]
    k, a, c, q = law[K], law[A], law[C], law[Q]
    for slot in range(begin, stop if sizes.sample.size else begin):
        reals[MAGNITUDE, slot] = sizes.sample[int(reals[MAGNITUDE, slot] * sizes.sample.size)]
    for j in range(begin, stop, 8):
        stretch = exp(log(1 + load(reals, (GROWTH, j))) * (1 / q))
        t = load(reals, (TIME, j)) + maximum(load(reals, (LOW, j)) * stretch - c, 0.0)
        t = minimum(maximum(t, limits.start), limits.end)
        if amplitude:
            factor = 1 + amplitude * simd.sincos(omega * log(maximum(t, 1e-300)) + phase)[1]
            t = where(load(reals, (SURVIVAL, j)) * (1 + amplitude) < factor, t, np.inf)
        m = load(reals, (MAGNITUDE, j))
        if not sizes.sample.size:
            m = sizes.min_magnitude - log(1 - m * sizes.share_below_max) * (1 / sizes.beta)
        store(reals, (TIME, j), t)
        store(reals, (MAGNITUDE, j), m)
        store(reals, (PRODUCTIVITY, j), k * exp(a * (m - sizes.min_magnitude)))


@jit(inner=True)
def _expect(begin: int, stop: int, law: Array, limits: Limits, reals: Array) -> None:
    """Each event's mean number of children, and the range of their delays."""
    start, end, max_events = limits
    c, q, boost = law[C], law[Q], 1 + law[AMPLITUDE]
    for j in range(begin, stop, 8):
        t = load(reals, (TIME, j))
        origin = minimum(t, end)
        low = maximum(start - origin, 0.0) + c
        growth = exp(q * log((end - origin + c) / low)) - 1
        scale = exp(q * log(low)) if anywhere(low > c) else splat(c**q)
        mean = load(reals, (PRODUCTIVITY, j)) * scale * growth * (boost / q)
        mean = minimum(where(t < end, mean, 0.0), 2.0 * max_events + 100)
        store(reals, (LOW, j), low)
        store(reals, (GROWTH, j), growth)
        store(reals, (MEAN, j), mean)
        store(reals, (NONE, j), exp(0 - mean))


@jit(inner=True)
def _sort(times: Array, count: int, ints: Array) -> int:
    """Put the slots of finite `times` in order, ties by slot; return how many there are.

    Events cluster on every scale, so crowded buckets are split again until an insertion sort has
    little left to do. The bits of a positive number are near enough its logarithm.
    """
    order, spare, bucket = ints[ORDER], ints[SPARE], ints[BUCKET]
    bits = times.view(np.int64)
    alive = 0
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
            spare[i] = order[i]
            bucket[i] = int((keys[np.uint32(order[i])] - low) * scale)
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
        slot = order[np.uint64(i)]
        at = i
        while at and times[np.uint32(order[np.uint64(at - 1)])] > times[np.uint32(slot)]:
            order[np.uint64(at)] = order[np.uint64(at - 1)]
            at -= 1
        order[np.uint64(at)] = slot
    return alive


@jit
def _grow(
    key: tuple[int, int], sizes: Sizes, limits: Limits, arrays: tuple[Array, ...]
) -> tuple[Array, ...]:
    seed_days, seed_magnitude, seed_productivity, laws, seed_count, realization = arrays
    rows = realization.size
    filled = nothing = np.int64(0)
    count = np.zeros(rows, np.int64)
    truncated = np.zeros(rows, np.bool_)
    reals = _widened(np.zeros((NONE + 1, 0)), nothing, seed_days.shape[1])
    ints = _widened(np.zeros((BUCKET + 1, 0), np.int32), nothing, seed_days.shape[1])
    out_reals, out_ints = np.zeros((MAGNITUDE + 1, 0)), np.zeros((SLOT + 1, 0), np.int32)
    for row in range(rows):
        law = laws[row]
        begin, born = nothing, seed_count[row]
        _draw(key, realization[row], begin, born, reals)
        for slot in range(born):
            reals[TIME, slot] = seed_days[row, slot]
            reals[MAGNITUDE, slot] = seed_magnitude[row, slot]
            reals[PRODUCTIVITY, slot] = seed_productivity[row, slot]
            ints[PARENT, slot], ints[GENERATION, slot] = -1, 0
        while begin < born:
            stop = total = born
            _expect(begin, stop, law, limits, reals)
            for k in range(np.uint64(begin), np.uint64(stop)):
                ints[SPARE, k] = poisson_count(reals[MEAN, k], reals[NONE, k], reals[CHILDREN, k])
                total += ints[SPARE, k]
            truncated[row] |= total > limits.max_events
            total = min(total, limits.max_events)
            if total + 8 > reals.shape[1]:
                reals, ints = _widened(reals, stop, total), _widened(ints, stop, total)
            for k in range(np.uint64(begin), np.uint64(stop)):
                last = min(born + ints[SPARE, k], total)
                for child in range(np.uint64(born), np.uint64(last)):
                    reals[TIME, child], reals[LOW, child] = reals[TIME, k], reals[LOW, k]
                    reals[GROWTH, child] = reals[GROWTH, k]
                    ints[PARENT, child], ints[GENERATION, child] = k, ints[GENERATION, k] + 1
                born = last
            _draw(key, realization[row], stop, born, reals)
            _bear(stop, born, law, sizes, limits, reals)
            begin = stop

        count[row] = alive = _sort(reals[TIME], born, ints)
        if filled + alive > out_reals.shape[1]:
            # Untouched pages cost nothing, so guess generously at what the other rows need.
            needed = min((filled + alive) * rows // (row + 1), 64 * (filled + alive))
            out_reals = _widened(out_reals, filled, needed)
            out_ints = _widened(out_ints, filled, needed)
        for i in range(alive):
            ints[SPARE, np.uint32(ints[ORDER, i])] = i
        for i in range(alive):
            source = np.uint32(ints[ORDER, i])
            at = np.uint64(filled + i)
            out_reals[TIME, at] = reals[TIME, source]
            out_reals[MAGNITUDE, at] = reals[MAGNITUDE, source]
            parent = ints[PARENT, source]
            out_ints[PARENT, at] = ints[SPARE, np.uint32(parent)] if parent >= 0 else -1
            out_ints[GENERATION, at] = ints[GENERATION, source]
            out_ints[SLOT, at] = source
        filled += alive
    days, magnitude = out_reals[TIME, :filled], out_reals[MAGNITUDE, :filled]
    tree = out_ints[GENERATION, :filled], out_ints[PARENT, :filled], out_ints[SLOT, :filled]
    return (count, truncated, days, magnitude, *tree)
