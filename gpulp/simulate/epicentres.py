"""Where the events of a cascade lie."""

import numpy as np

from gpulp.backend import Array
from gpulp.kernels.branching import Cascades, owners
from gpulp.kernels.philox import Streams

EARTH_RADIUS = 6371.0


def epicentres(
    random: Streams,
    events: Cascades,
    x: Array,
    y: Array,
    *,
    spatial_exponent: float = 1.0,
    cluster_size: float = 0.01,
    side: float | None = None,
    sphere: bool = False,
) -> tuple[Array, Array]:
    """Place each child around its parent, as in Helmstetter and Sornette (2003).

    The distance r has the density μ d^μ / (r + d)^(1 + μ), where μ is `spatial_exponent` and
    d = `cluster_size` × 10^(m / 2) km for a parent of magnitude m. `x` and `y` (rows, width) place
    the seeds: in km on a plane, which is a periodic square if `side` is given, or as longitude
    and latitude in degrees on the `sphere`. Returns the same two for every event.
    """
    xp = random.backend.xp
    row = owners(xp, events.count)
    mother = (xp.cumsum(events.count) - events.count)[row] + events.parent
    column = xp.where(events.parent < 0, events.slot, 0)
    x, y = x[row, column], y[row, column]
    pending = xp.flatnonzero(events.parent >= 0)
    while pending.size:
        generation = events.generation[pending]
        next_up = generation == generation.min()
        child, pending = pending[next_up], pending[~next_up]
        parent, u = mother[child], random.take(row[child]).uniform("place", 2, events.slot[child])
        reach = cluster_size * 10 ** (events.magnitude[parent] / 2)
        r, azimuth = reach * (u[:, 0] ** (-1 / spatial_exponent) - 1), 2 * np.pi * u[:, 1]
        if sphere:
            arc, latitude = r / EARTH_RADIUS, xp.radians(y[parent])
            north, up = xp.sin(arc) * xp.cos(azimuth), xp.cos(arc)
            height = xp.sin(latitude) * up + xp.cos(latitude) * north
            outward = xp.cos(latitude) * up - xp.sin(latitude) * north
            turn = xp.degrees(xp.arctan2(xp.sin(arc) * xp.sin(azimuth), outward))
            x[child] = (x[parent] + turn + 180) % 360 - 180
            y[child] = xp.degrees(xp.arcsin(xp.clip(height, -1, 1)))
        else:
            x[child], y[child] = x[parent] + r * xp.sin(azimuth), y[parent] + r * xp.cos(azimuth)
    return (x, y) if side is None else (x % side, y % side)
