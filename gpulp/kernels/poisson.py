"""Poisson counts by inversion, so that each needs exactly one uniform number."""

import numpy as np
from scipy.special import gammaln

from gpulp.backend import Array, Backend
from gpulp.kernels import compiled_form, cuda


def poisson(backend: Backend, mean: Array, u: Array) -> Array:
    """The quantiles `u` of Poisson laws: int64, in the shape of `u`.

    The search starts nine standard deviations below a large mean, where the mass left out is
    under 1e-18.
    """
    xp, shape = backend.xp, u.shape
    mean, u = backend.asarray((mean + xp.zeros(shape)).reshape(-1)), backend.asarray(u.reshape(-1))
    out = xp.empty(u.size, dtype=np.int64)
    if backend.name == "numba":
        compiled_form("poisson").invert(mean, u, out)
    elif backend.name == "cupy":
        cuda.launch("poisson.invert", *cuda.cover(u.size), mean, u, u.size, out)
    else:
        large = mean > 100
        out[:] = np.where(large, mean - 9 * np.sqrt(mean), 0)
        term, k = np.exp(-mean), out[large]
        term[large] = np.exp(k * np.log(mean[large]) - mean[large] - gammaln(k + 1))
        searching = np.arange(u.size)
        while searching.size:
            on = (u > term) & ((term > 1e-18) | (out[searching] < mean))
            searching, u, mean = searching[on], (u - term)[on], mean[on]
            out[searching] += 1
            term = term[on] * (mean / out[searching])
    return out.reshape(shape)
