import numpy as np

from gpulp.backend import Array
from gpulp.kernels.branching import Cascades, owners
from gpulp.kernels.philox import Streams


def place(
    random: Streams, events: Cascades, seeds: Array, exponent: float, size: float, radius: float
) -> Array:
    """A generation at a time: r = d (u^(−1/μ) − 1), in a uniform direction."""
    xp = random.backend.xp
    row = owners(xp, events.count)
    parents = (xp.cumsum(events.count) - events.count)[row] + events.parent
    out = seeds[:, row, xp.where(events.parent < 0, events.slot, 0)]
    for generation in range(1, int(events.generation.max()) + 1 if row.size else 0):
        child = xp.flatnonzero(events.generation == generation)
        parent = parents[child]
        u = random.take(row[child]).uniform("place", 2, events.slot[child])
        r = size * 10 ** (events.magnitude[parent] / 2) * (u[:, 0] ** (-1 / exponent) - 1)
        east, north = xp.sin(2 * np.pi * u[:, 1]), xp.cos(2 * np.pi * u[:, 1])
        if not radius:
            out[:, child] = out[:, parent] + r * xp.stack([east, north])
            continue
        x, y, z = out[:, parent]
        arc = xp.minimum(r / radius, np.pi)
        ring = xp.sqrt(x * x + y * y) + 1e-100
        heading = [-east * y - north * z * x, east * x - north * z * y, north * ring * ring]
        out[:, child] = out[:, parent] * xp.cos(arc) + xp.stack(heading) / ring * xp.sin(arc)
    return out
