"""Poisson counts by inversion, so that each needs exactly one uniform number."""

import numpy as np

from gpulp.backend import Array, Backend
from gpulp.kernels import run


def poisson(backend: Backend, mean: Array | float, u: Array) -> Array:
    """The quantiles `u` of Poisson laws: int64, in the shape of `u`.

    The search starts nine standard deviations below a large mean, where the mass left out is
    under 1e-18.
    """
    out = backend.xp.empty(u.shape, dtype=np.int64)
    mean = mean + backend.xp.zeros(u.shape)
    arrays = [backend.asarray(a).reshape(-1) for a in (mean, u, out)]
    run(backend, "poisson.invert", *arrays, threads=u.size, sizes=(u.size,))
    return out
