"""Growing ETAS cascades from seed events.

A row's events are numbered in the order of their birth, seeds first and then generation by
generation. An event's number is its *slot*, and the slot's four random numbers give its time,
its magnitude, its survival of any thinning, and its number of children. So every form grows the
same cascade. The array form treats a whole generation of all rows at once, and serves the GPU.
"""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from gpulp.backend import Array, Namespace
from gpulp.kernels import compiled_form
from gpulp.kernels.magnitudes import Magnitudes
from gpulp.kernels.philox import Streams
from gpulp.kernels.poisson import poisson

# 1 - p is kept this far from 0, where the formulas for the delay are 0/0.
_LEAST_Q = 1e-7


class Triggering(Protocol):
    """What `branch` reads of `gpulp.models.etas.Etas`."""

    @property
    def K(self) -> float: ...
    @property
    def alpha(self) -> float: ...
    @property
    def c(self) -> float: ...
    @property
    def p(self) -> float: ...
    @property
    def magnitudes(self) -> Magnitudes: ...

    def productivity(self, magnitude: Array) -> Array:
        """The factor of (τ + c)^−p."""


@dataclass(frozen=True)
class Seeds:
    """The events that cascades grow from: (rows, width) arrays, of which `count` (rows,) are real.

    They may be in any order. One whose time is infinite is left out.
    """

    days: Array
    magnitude: Array
    productivity: Array
    count: Array


@dataclass(frozen=True)
class Cascades:
    """The events of all rows end to end, each row in order of time.

    Attributes
    ----------
    count, truncated : (rows,)
        The number of events, and whether the row was stopped at its limit.
    days, magnitude, generation : (events,)
    parent : (events,)
        The parent's index within its row; -1 for a seed.
    slot : (events,)
        For a seed, its column in `Seeds`. It can serve as the `item` of further random numbers.
    """

    count: Array
    truncated: Array
    days: Array
    magnitude: Array
    generation: Array
    parent: Array
    slot: Array


def branch(
    random: Streams,
    model: Triggering,
    seeds: Seeds,
    *,
    start: float,
    end: float,
    max_events: int,
    modulation: Array | None = None,
) -> Cascades:
    """The seeds and all their descendants between `start` and `end`, which may be infinite.

    A row stops growing at `max_events` slots and is flagged. `modulation` (rows, 3) holds a, ω and
    φ, and multiplies the triggered rate by 1 + a cos(ω ln t + φ).
    """
    backend, q, end = random.backend, 1 - model.p, min(end, 1e250)
    q = math.copysign(max(abs(q), _LEAST_Q), q)
    if backend.name != "numba":
        return _by_generations(random, model, seeds, start, end, q, max_events, modulation)
    ln10 = math.log(10)
    law = (
        model.K,
        model.alpha * ln10,
        model.c,
        q,
        model.magnitudes.min_magnitude,
        model.magnitudes.b * ln10,
        model.magnitudes.share_below_max,
    )
    arrays = compiled_form("branching").branch(
        (random.seed, random.key("cascade")),
        backend.asarray(random.realization),
        *(
            backend.asarray(a, np.float64)
            for a in (seeds.days, seeds.magnitude, seeds.productivity)
        ),
        backend.asarray(seeds.count, np.int64),
        tuple(map(float, law)),
        backend.asarray(
            [] if model.magnitudes.sample is None else model.magnitudes.sample, np.float64
        ),
        backend.asarray(np.empty((0, 3)) if modulation is None else modulation, np.float64),
        (float(start), float(end)),
        max(max_events, seeds.days.shape[1]),
    )
    return Cascades(*arrays)


def _by_generations(
    random: Streams,
    model: Triggering,
    seeds: Seeds,
    start: float,
    end: float,
    q: float,
    max_events: int,
    modulation: Array,
) -> Cascades:
    backend, xp, rows = random.backend, random.backend.xp, random.rows
    max_events = max(max_events, seeds.days.shape[1])
    row, slot = xp.nonzero(xp.arange(seeds.days.shape[1]) < seeds.count[:, None])
    t, m, productivity = (a[row, slot] for a in (seeds.days, seeds.magnitude, seeds.productivity))
    born, truncated = seeds.count.astype(np.int64), xp.zeros(rows, dtype=bool)
    u, parent = random.take(row).uniform("cascade", 4, slot), xp.full(row.size, -1)
    generations: list[tuple[Array, ...]] = []
    while True:
        generations.append((row, slot, parent, xp.full(row.size, len(generations)), t, m))
        if row.size == 0:
            break
        origin = xp.minimum(t, end)
        low = xp.maximum(start - origin, 0) + model.c
        growth = xp.exp(q * xp.log((end - origin + model.c) / low)) - 1
        mean = xp.where(t < end, productivity * low**q * growth / q, 0.0)
        if modulation is not None:
            mean *= 1 + modulation[row, 0]
        children = poisson(backend, xp.minimum(mean, 2.0 * max_events + 100), u[:, 3])

        # Each row's children take its next slots, as far as its limit allows.
        before = xp.cumsum(children) - children
        first_slot = born[row] + before - before[xp.searchsorted(row, row)]
        kept = xp.clip(max_events - first_slot, 0, children)
        truncated |= xp.bincount(row, (kept < children).astype(np.float64), rows) > 0
        mother = owners(xp, kept)
        row, parent = row[mother], slot[mother]
        slot = (first_slot - (xp.cumsum(kept) - kept))[mother] + xp.arange(mother.size)
        born += xp.diff(xp.searchsorted(row, xp.arange(rows + 1)))

        u = random.take(row).uniform("cascade", 4, slot)
        delay = low[mother] * xp.exp(xp.log(1 + u[:, 0] * growth[mother]) / q) - model.c
        t = xp.clip(origin[mother] + xp.maximum(delay, 0), start, end)
        if modulation is not None:
            t = xp.where(survives(xp, t, modulation[row].T, u[:, 2]), t, np.inf)
        m = model.magnitudes.quantile(backend, u[:, 1])
        productivity = model.productivity(m)

    row, slot, parent, generation, t, m = (
        xp.concatenate(p) for p in zip(*generations, strict=True)
    )
    order = xp.lexsort(xp.stack([slot.astype(np.float64), t, row.astype(np.float64)]))
    order = order[xp.isfinite(t[order])]
    row, slot, parent = row[order], slot[order], parent[order]
    bounds = xp.searchsorted(row, xp.arange(rows + 1))
    base, index = (xp.cumsum(born) - born)[row], xp.zeros(t.size, dtype=np.int32)
    index[base + slot] = xp.arange(order.size) - bounds[row]
    parent = xp.where(parent < 0, -1, index[base + xp.maximum(parent, 0)])
    whole = (a.astype(np.int32) for a in (generation[order], parent, slot))
    return Cascades(xp.diff(bounds), truncated, t[order], m[order], *whole)


def survives(xp: Namespace, days: Array, modulation: Any, u: Array) -> Array:
    """Thin a rate that was raised by 1 + a to one multiplied by 1 + a cos(ω ln t + φ)."""
    amplitude, omega, phase = modulation
    wave = xp.cos(omega * xp.log(xp.maximum(days, 1e-300)) + phase)
    return u * (1 + amplitude) < 1 + amplitude * wave


def owners(xp: Namespace, count: Array) -> Array:
    """For items laid end to end, `count[i]` of them for each i, each item's i."""
    if xp is np:
        return np.repeat(np.arange(count.size), count)
    ends = xp.cumsum(count)
    return xp.searchsorted(ends, xp.arange(int(ends[-1]) if count.size else 0), side="right")
