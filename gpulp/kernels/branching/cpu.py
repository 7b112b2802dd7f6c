"""Eight events to a vector. A few rows at a time grow in a table that fits the cache."""

from itertools import pairwise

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
from gpulp.kernels.memory import Growing
from gpulp.kernels.philox import Streams
from gpulp.kernels.philox.cpu import four_vectors
from gpulp.kernels.poisson.cpu import poisson_counts
from gpulp.kernels.simd import exp, gather, load, load_first, log, maximum, minimum, store, where

# The rows of the table, which has a column for each slot. PARENT is the parent's column, or -1.
TIME, MAGNITUDE, PARENT, GENERATION, PRODUCTIVITY = range(5)
# A parent's mean number of children and the range of their delays; then three random numbers.
MEAN, LOW, GROWTH, DELAY, SURVIVAL, CHILDREN = range(5, 11)
_COLUMNS = 16384
# Up to so many columns, their numbers fit in the last bits of their times.
_MAX_PACKED = 2**18


def branch(
    random: Streams,
    laws: Array,
    magnitudes: Magnitudes,
    factors: Array,
    seeds: Seeds,
    limits: Limits,
) -> Cascades:
    backend = random.backend
    reals = seeds.days, seeds.magnitude, seeds.productivity, laws
    by_row = [backend.asarray(a, np.float64) for a in reals]
    by_row += [backend.asarray(a, np.int64) for a in (seeds.count, random.realization)]
    truncated = np.zeros(random.rows, bool)
    key = random.seed, random.key("cascade")
    model = key, Sizes.of(backend, magnitudes), backend.asarray(factors, np.float64), limits

    table = _table(max(_COLUMNS, 4 * seeds.days.shape[1]))
    edges = np.zeros(random.rows + 1, np.int64)
    joined = Growing(random.rows)
    first = 0
    while first < random.rows:
        rows = _grow(*model, tuple(a[first:] for a in (*by_row, truncated)), table, edges)
        if rows == 0:
            table = _table(max(2 * table.shape[1], min(4 * edges[1], limits.max_events)))
            continue
        joined.add(_in_order(table, edges[: rows + 1]), rows)
        first += rows
    count, *events = joined.arrays
    return Cascades(count, truncated, *events)


def _table(columns: int) -> Array:
    # An odd number of cache lines keeps the rows out of one another's cache sets.
    return np.empty((CHILDREN + 1, columns // 16 * 16 + 24))


def _in_order(table: Array, edges: Array) -> tuple[Array, ...]:
    """The count of each row between `edges`, and its events by time, as `Cascades` has them."""
    times = table[TIME, : edges[-1]]
    rows = [slice(*pair) for pair in pairwise(edges.tolist())]
    if times.size > _MAX_PACKED:
        order = np.concatenate([row.start + times[row].argsort(kind="stable") for row in rows])
    else:
        # NumPy sorts plain numbers several times as fast as it finds their order.
        bits = times.view(np.int64)
        order = bits ^ (bits >> 63 & 2**63 - 1)
        order &= -_MAX_PACKED
        order |= np.arange(times.size)
        for row in rows:
            order[row].sort()
        order &= _MAX_PACKED - 1
    count = np.empty(len(rows), np.int64)
    reals, integers = np.empty((2, times.size)), np.empty((3, times.size), np.int32)
    alive = _copy_out(table, edges, order, count, reals, integers)
    return count, *reals[:, :alive], *integers[:, :alive]


@jit(inner=True)
def _bear(begin: int, stop: int, law: Array, sizes: Sizes, limits: Limits, table: Array) -> None:
    """Give new children their time, magnitude and productivity."""
    amplitude, omega, phase = law[AMPLITUDE], law[OMEGA], law[PHASE]
    k, a, c, q = law[K], law[A], law[C], law[Q]
    for j in range(begin, stop, 8):
        parent = load_first(table, (PARENT, j), stop - j, begin - 1)
        growth = gather(table, (GROWTH, 0), parent) * load(table, (DELAY, j))
        delay = gather(table, (LOW, 0), parent) * exp(log(1 + growth) * (1 / q)) - c
        t = gather(table, (TIME, 0), parent) + maximum(delay, 0.0)
        t = minimum(maximum(t, limits.start), limits.end)
        if amplitude:
            factor = 1 + amplitude * simd.sincos(omega * log(maximum(t, 1e-300)) + phase)[1]
            t = where(load(table, (SURVIVAL, j)) * (1 + amplitude) < factor, t, np.inf)
        u = load(table, (MAGNITUDE, j))
        if sizes.sample.size:
            m = gather(sizes.sample, 0, u * sizes.sample.size)
        else:
            m = sizes.min_magnitude - log(1 - u * sizes.share_below_max) * (1 / sizes.beta)
        store(table, (TIME, j), t)
        store(table, (MAGNITUDE, j), m)
        store(table, (PRODUCTIVITY, j), k * exp(a * (m - sizes.min_magnitude)))


@jit(inner=True)
def _expect(begin: int, stop: int, law: Array, limits: Limits, table: Array) -> None:
    """Each event's mean number of children, and the range of their delays."""
    start, end, max_events = limits
    c, q, boost = law[C], law[Q], 1 + law[AMPLITUDE]
    usual_scale = simd.splat(c**q)
    for j in range(begin, stop, 8):
        t = load_first(table, (TIME, j), stop - j, end)
        origin = minimum(t, end)
        low = maximum(start - origin, 0.0) + c
        growth = exp(q * log((end - origin + c) / low)) - 1
        scale = exp(q * log(low)) if simd.anywhere(low > c) else usual_scale
        mean = load(table, (PRODUCTIVITY, j)) * scale * growth * (boost / q)
        store(table, (MEAN, j), minimum(where(t < end, mean, 0.0), 2.0 * max_events + 100))
        store(table, (LOW, j), low)
        store(table, (GROWTH, j), growth)


@jit(inner=True)
def _conceive(begin: int, stop: int, limit: int, table: Array) -> int:
    """Give the next columns, up to `limit`, their parents; return the last that is asked for."""
    born = stop
    for parent in range(begin, stop):
        wanted = born + int(table[CHILDREN, np.uint64(parent)])
        # One store serves nearly every parent, and spares a branch that cannot be foreseen.
        store(table, (PARENT, min(born, limit)), parent)
        while born + 8 < min(wanted, limit):
            born += 8
            store(table, (PARENT, born), parent)
        born = wanted
    return born


@jit
def _grow(
    key: tuple[int, int],
    sizes: Sizes,
    factors: Array,
    limits: Limits,
    by_row: tuple[Array, ...],
    table: Array,
    edges: Array,
) -> int:
    """Grow rows, end to end between `edges`, until the table is half full; return how many."""
    seed_days, seed_magnitude, seed_productivity, laws, seed_count, realization, truncated = by_row
    room = table.shape[1] - 8
    for row in range(realization.size):
        first = begin = edges[row]
        if 2 * first > room:
            return row
        stop = first + seed_count[row]
        generation = 0
        while begin < stop:
            for j in range(begin, stop, 8):
                u = four_vectors(key, realization[row], simd.counting(j - first), 0)
                store(table, (DELAY, j), u[0])
                store(table, (MAGNITUDE, j), u[1])
                store(table, (SURVIVAL, j), u[2])
                store(table, (CHILDREN, j), u[3])
                store(table, (GENERATION, j), generation)
                if generation == 0:
                    seed, left = (row, j - first), stop - j
                    store(table, (TIME, j), load_first(seed_days, seed, left, 0.0))
                    store(table, (MAGNITUDE, j), load_first(seed_magnitude, seed, left, 0.0))
                    store(table, (PRODUCTIVITY, j), load_first(seed_productivity, seed, left, 0.0))
                    store(table, (PARENT, j), -1)
            if generation:
                _bear(begin, stop, laws[row], sizes, limits, table)
            if generation and factors.size:
                for j in range(begin, stop, 8):
                    fifth = four_vectors(key, realization[row], simd.counting(j - first), 1)[0]
                    factor = gather(factors, 0, fifth * factors.size)
                    store(table, (PRODUCTIVITY, j), load(table, (PRODUCTIVITY, j)) * factor)
            _expect(begin, stop, laws[row], limits, table)
            poisson_counts(table[MEAN], table[CHILDREN], begin, stop)
            limit = first + limits.max_events
            wanted = _conceive(begin, stop, min(limit, room), table)
            truncated[row] |= wanted > limit
            begin, stop = stop, min(wanted, limit)
            if stop > room:
                edges[row + 1] = stop
                return row
            generation += 1
        edges[row + 1] = stop
    return realization.size


@jit
def _copy_out(
    table: Array, edges: Array, order: Array, count: Array, reals: Array, integers: Array
) -> int:
    """Finish a nearly sorted `order`, and copy out the events of finite time; return how many."""
    times, rank = table[TIME], table[MEAN]
    filled = 0
    for row in range(count.size):
        first, stop = edges[row], edges[row + 1]
        for i in range(first + 1, stop):
            column, at = order[np.uint64(i)], i
            while at > first and times[np.uint64(order[at - 1])] > times[np.uint64(column)]:
                order[at], order[at - 1] = order[at - 1], column
                at -= 1
        while stop > first and not times[order[stop - 1]] < np.inf:
            stop -= 1
        count[row] = stop - first
        for i in range(first, stop):
            # A parent is no later than its child, and at a tie it has the lower slot.
            source, target = np.uint64(order[np.uint64(i)]), np.uint64(filled)
            rank[source] = i - first
            parent = table[PARENT, source]
            reals[0, target], reals[1, target] = times[source], table[MAGNITUDE, source]
            integers[0, target] = table[GENERATION, source]
            integers[1, target] = rank[np.uint64(parent)] if parent >= 0 else -1
            integers[2, target] = np.int64(source) - first
            filled += 1
    return filled
