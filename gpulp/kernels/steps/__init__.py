"""Places on the unit sphere, each one step from its parent's."""

import numpy as np

from gpulp.backend import Array, Backend
from gpulp.kernels import run


def follow_steps(backend: Backend, parent: Array, origin: Array, steps: Array) -> Array:
    """(3, events) unit vectors.

    `parent` (events,) is the index of an earlier event, or negative for an event that steps from
    its own column of `origin` (3, events). `steps` (2, events) point east and north; their length
    is that of the chord, in radii, and one of 2 or more ends at the antipode.
    """
    out = backend.xp.empty(origin.shape)
    arrays = [backend.asarray(a, np.float64) for a in (origin, steps)]
    parent = backend.asarray(parent, np.int64)
    run(backend, "steps.follow", parent, *arrays, out, threads=parent.size, sizes=(parent.size,))
    return out
