"""The gamma function and its relatives in array code.

SciPy's would take each realization off the GPU, and those of cupyx cannot be tested without one.
"""

import math

import numpy as np

from gpulp.backend import Array, Namespace
from gpulp.kernels.renewal import gamma_series

# Stirling's series is good to 1e-13 this far up, and a recurrence comes back down.
_SHIFT = 12


def log_gamma(xp: Namespace, a: Array) -> Array:
    """ln Γ(a) for a > 0."""
    z = a + _SHIFT
    r = z**-2.0
    series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / z
    below = xp.log(a[..., None] + xp.arange(_SHIFT)).sum(axis=-1)
    return (z - 0.5) * xp.log(z) - z + math.log(2 * math.pi) / 2 + series - below


def digamma_deficit(xp: Namespace, a: Array) -> tuple[Array, Array]:
    """ln a − ψ(a) and its derivative, without cancellation at large a."""
    z = a + _SHIFT
    below = 1 / (a[..., None] + xp.arange(_SHIFT))
    r = z**-2.0
    series = 0.5 / z + r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
    slope = _SHIFT / (a * z) - r / 2 - r / z * (1 / 6 - r * (1 / 30 - r / 42))
    return series + below.sum(axis=-1) - xp.log1p(_SHIFT / a), slope - (below**2).sum(axis=-1)


def gamma_cdf(xp: Namespace, a: Array, x: Array) -> Array:
    """The regularised incomplete gamma function P(a, x), to an absolute error near 1e-13."""
    x = xp.clip(x, 1e-300, a + 8 * xp.sqrt(a) + 28)
    term = xp.exp(a * xp.log(x) - x - log_gamma(xp, a + 1))
    if xp is not np:
        return xp.minimum(gamma_series(a, x, term), 1.0)
    total = term.copy()
    n = 0
    while ((term > 1e-15) | (a + n < x)).any():
        for _ in range(16):
            n += 1
            term *= x / (a + n)
            total += term
    return xp.minimum(total, 1.0)


def normal_cdf(xp: Namespace, z: Array) -> Array:
    """The standard normal distribution function."""
    return (1 + xp.sign(z) * gamma_cdf(xp, xp.full(1, 0.5), z * z / 2)) / 2
