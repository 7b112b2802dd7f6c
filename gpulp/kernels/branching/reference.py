import numpy as np

from gpulp.backend import Array
from gpulp.kernels.branching import Cascades, Limits, Seeds, Triggering, owners, survives
from gpulp.kernels.philox import Streams
from gpulp.kernels.poisson import poisson

DELAY, MAGNITUDE, SURVIVAL, CHILDREN = range(4)


def branch(
    random: Streams, model: Triggering, seeds: Seeds, limits: Limits, modulation: Array | None
) -> Cascades:
    """A whole generation of all rows at a time.

    An event has a Poisson number of children, of mean productivity × ∫ (τ + c)^−p dτ over the
    window. From τ + c = low on, that integral is low^q growth / q; inverted, it gives a delay.
    """
    backend, xp = random.backend, random.backend.xp
    start, end, max_events, q = limits
    row, slot = xp.nonzero(xp.arange(seeds.days.shape[1]) < seeds.count[:, None])
    t, m, productivity = (a[row, slot] for a in (seeds.days, seeds.magnitude, seeds.productivity))
    u = random.take(row).uniform("cascade", 4, slot)
    born = seeds.count.astype(np.int64)
    truncated = xp.zeros(random.rows, dtype=bool)
    generations = [(row, slot, xp.full(row.size, -1), xp.full(row.size, 0), t, m)]
    while row.size:
        origin = xp.minimum(t, end)
        low = xp.maximum(start - origin, 0) + model.c
        growth = xp.exp(q * xp.log((end - origin + model.c) / low)) - 1
        mean = xp.where(t < end, productivity * low**q * growth / q, 0.0)
        if modulation is not None:
            mean *= 1 + modulation[row, 0]
        children = poisson(backend, xp.minimum(mean, 2.0 * max_events + 100), u[:, CHILDREN])

        # Each row's children take its next slots, as far as its limit allows.
        before = xp.cumsum(children) - children
        first_slot = born[row] + before - before[xp.searchsorted(row, row)]
        kept = xp.clip(max_events - first_slot, 0, children)
        truncated[row[kept < children]] = True
        mother = owners(xp, kept)
        row, parent = row[mother], slot[mother]
        slot = (first_slot - (xp.cumsum(kept) - kept))[mother] + xp.arange(mother.size)
        born += xp.diff(xp.searchsorted(row, xp.arange(random.rows + 1)))

        u = random.take(row).uniform("cascade", 4, slot)
        delay = low[mother] * xp.exp(xp.log(1 + u[:, DELAY] * growth[mother]) / q) - model.c
        t = xp.clip(origin[mother] + xp.maximum(delay, 0), start, end)
        if modulation is not None:
            t = xp.where(survives(xp, t, modulation[row].T, u[:, SURVIVAL]), t, np.inf)
        m = model.magnitudes.quantile(backend, u[:, MAGNITUDE])
        productivity = model.productivity(m)
        generations.append((row, slot, parent, xp.full(row.size, len(generations)), t, m))

    row, slot, parent, generation, t, m = map(xp.concatenate, zip(*generations, strict=True))
    order = xp.lexsort(xp.stack([slot.astype(np.float64), t, row.astype(np.float64)]))
    order = order[xp.isfinite(t[order])]
    row, slot, parent = row[order], slot[order], parent[order]
    bounds = xp.searchsorted(row, xp.arange(random.rows + 1))
    base = (xp.cumsum(born) - born)[row]
    index = xp.zeros(t.size, dtype=np.int32)
    index[base + slot] = xp.arange(order.size) - bounds[row]
    parent = xp.where(parent < 0, -1, index[base + xp.maximum(parent, 0)])
    integers = (a.astype(np.int32) for a in (generation[order], parent, slot))
    return Cascades(xp.diff(bounds), truncated, t[order], m[order], *integers)
