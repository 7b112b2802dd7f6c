"""Where the events of a cascade lie. The array form serves the GPU."""

import math

import numpy as np

from gpulp.backend import Array
from gpulp.kernels import compiled_form
from gpulp.kernels.branching import Cascades, owners
from gpulp.kernels.philox import Streams


def epicentres(
    random: Streams,
    events: Cascades,
    seeds: Array,
    *,
    spatial_exponent: float,
    cluster_size: float = 0.01,
    radius: float = 0.0,
) -> Array:
    """Place each child around its parent, as in Helmstetter and Sornette (2003).

    The distance r has the density μ d^μ / (r + d)^(1 + μ), where μ is `spatial_exponent` and
    d = `cluster_size` × 10^(m / 2) km for a parent of magnitude m. `seeds` (axes, rows, width) are
    x and y in km on a plane, or unit vectors on a sphere of `radius` km. Returns (axes, events).
    """
    backend, xp = random.backend, random.backend.xp
    if backend.name == "numba":
        law = -1 / spatial_exponent, math.log(cluster_size / (radius or 1))
        arrays = (
            random.realization,
            events.count,
            events.magnitude,
            events.parent,
            events.slot,
            seeds,
        )
        out = np.empty((len(seeds), events.days.size))
        compiled_form("epicentres").place(
            (random.seed, random.key("place")), law, *map(backend.asarray, arrays), out
        )
        return out

    row = owners(xp, events.count)
    mother = (xp.cumsum(events.count) - events.count)[row] + events.parent
    out, pending = (
        seeds[:, row, xp.where(events.parent < 0, events.slot, 0)],
        xp.flatnonzero(events.parent >= 0),
    )
    while pending.size:
        generation = events.generation[pending]
        next_up = generation == generation.min()
        child, pending = pending[next_up], pending[~next_up]
        parent, u = mother[child], random.take(row[child]).uniform("place", 2, events.slot[child])
        r = (
            cluster_size
            * 10 ** (events.magnitude[parent] / 2)
            * (u[:, 0] ** (-1 / spatial_exponent) - 1)
        )
        east, north = xp.sin(2 * np.pi * u[:, 1]), xp.cos(2 * np.pi * u[:, 1])
        if not radius:
            out[:, child] = out[:, parent] + r * xp.stack([east, north])
            continue
        (x, y, z), arc = out[:, parent], xp.minimum(r / radius, np.pi)
        ring = xp.sqrt(x * x + y * y) + 1e-100
        heading = xp.stack(
            [-(east * y + north * z * x) / ring, (east * x - north * z * y) / ring, north * ring]
        )
        out[:, child] = out[:, parent] * xp.cos(arc) + heading * xp.sin(arc)
    return out
