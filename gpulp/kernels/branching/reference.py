import numpy as np

from gpulp.backend import Array
from gpulp.kernels.branching import AMPLITUDE, Cascades, Limits, Seeds, survives
from gpulp.kernels.magnitudes import Magnitudes
from gpulp.kernels.philox import Streams
from gpulp.kernels.poisson import poisson

DELAY, MAGNITUDE, SURVIVAL, CHILDREN, FACTOR = range(5)


def branch(
    random: Streams,
    laws: Array,
    magnitudes: Magnitudes,
    factors: Array,
    seeds: Seeds,
    limits: Limits,
) -> Cascades:
    """A whole generation of all rows at a time.

    An event has a Poisson number of children, of mean productivity × ∫ (τ + c)^−p dτ over the
    window. From τ + c = low on, that integral is low^q growth / q; inverted, it gives a delay.
    """
    backend = random.backend
    start, end, max_events = limits
    K, a, c, q, amplitude = laws.T[: AMPLITUDE + 1]
    row, slot = np.nonzero(np.arange(seeds.days.shape[1]) < seeds.count[:, None])
    t, m, productivity = (v[row, slot] for v in (seeds.days, seeds.magnitude, seeds.productivity))
    u = random.take(row).uniform("cascade", 4, slot)
    born = seeds.count.astype(np.int64)
    truncated = np.zeros(random.rows, dtype=bool)
    generations = [(row, slot, np.full(row.size, -1), np.full(row.size, 0), t, m)]
    while row.size:
        origin = np.minimum(t, end)
        low = np.maximum(start - origin, 0) + c[row]
        growth = np.exp(q[row] * np.log((end - origin + c[row]) / low)) - 1
        mean = np.where(t < end, productivity * low ** q[row] * growth / q[row], 0.0)
        mean *= 1 + amplitude[row]
        children = poisson(backend, np.minimum(mean, 2.0 * max_events + 100), u[:, CHILDREN])

        # Each row's children take its next slots, as far as its limit allows.
        before = np.cumsum(children) - children
        first_slot = born[row] + before - before[np.searchsorted(row, row)]
        kept = np.clip(max_events - first_slot, 0, children)
        truncated[row[kept < children]] = True
        mother = np.repeat(np.arange(kept.size), kept)
        row, parent = row[mother], slot[mother]
        slot = (first_slot - (np.cumsum(kept) - kept))[mother] + np.arange(mother.size)
        born += np.diff(np.searchsorted(row, np.arange(random.rows + 1)))

        u = random.take(row).uniform("cascade", 5 if factors.size else 4, slot)
        delay = low[mother] * np.exp(np.log(1 + u[:, DELAY] * growth[mother]) / q[row]) - c[row]
        t = np.clip(origin[mother] + np.maximum(delay, 0), start, end)
        if amplitude.any():
            t = np.where(survives(np, t, laws[row, AMPLITUDE:].T, u[:, SURVIVAL]), t, np.inf)
        m = magnitudes.quantile(backend, u[:, MAGNITUDE])
        productivity = K[row] * np.exp(a[row] * (m - magnitudes.min_magnitude))
        if factors.size:
            productivity *= factors[(u[:, FACTOR] * factors.size).astype(np.int64)]
        generations.append((row, slot, parent, np.full(row.size, len(generations)), t, m))

    row, slot, parent, generation, t, m = map(np.concatenate, zip(*generations, strict=True))
    order = np.lexsort((slot, t, row))
    order = order[np.isfinite(t[order])]
    row, slot, parent = row[order], slot[order], parent[order]
    bounds = np.searchsorted(row, np.arange(random.rows + 1))
    base = (np.cumsum(born) - born)[row]
    index = np.zeros(t.size, dtype=np.int32)
    index[base + slot] = np.arange(order.size) - bounds[row]
    parent = np.where(parent < 0, -1, index[base + np.maximum(parent, 0)])
    integers = (v.astype(np.int32) for v in (generation[order], parent, slot))
    return Cascades(np.diff(bounds), truncated, t[order], m[order], *integers)
