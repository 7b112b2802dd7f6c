"""Omori's law as a sum of exponentials, which makes sums over past events linear in time.

(τ + c)^−p = ∫ s^(p−1) e^(−sc) e^(−sτ) ds / Γ(p). On fixed nodes s, each exponential carries the
whole past in one number, and c and p change only the weights. The relative error is under 1e-7
for p up to 2, and 1e-5 at p = 4.
"""

import math
from typing import NamedTuple

import numpy as np

from gpulp.backend import Array, Backend, Namespace
from gpulp.errors import require
from gpulp.kernels import cuda

# Columns of every array of ten: a value and its derivatives in α, c and p.
DERIVATIVES = ("", "a", "c", "p", "aa", "ac", "ap", "cc", "cp", "pp")
MOST_NODES = 128
LEAST_P, MOST_P = 0.2, 4.0
_STEP = 0.45
# A node with s c above this has no weight left.
_FADED = 32.0


class Exponentials(NamedTuple):
    """Decay rates (nodes,), and each row's weights with their derivatives.

    `weights` is (rows, 6, nodes): the value, then the derivatives c, p, cc, cp and pp. Row i
    needs only its first `used[i]` nodes.
    """

    rates: Array
    weights: Array
    used: Array


def node_table(least_c: float, span: float) -> np.ndarray:
    """(3, nodes): ln(s × span), s, and the width of each node in ln s, in steps."""
    # The nodes thin out doubly exponentially towards s = 0, where the integrand is a bare power.
    count = 8 * math.ceil((math.log(_FADED * span / least_c) + 4.5) / _STEP / 8)
    require(count <= MOST_NODES, f"A span of {span:g} days is too long. Select a shorter window.")
    u = -4.5 + _STEP * np.arange(count)
    scaled = u - np.exp(-u)
    return np.array([scaled, np.exp(scaled) / span, 1 + np.exp(-u)])


def exponentials(backend: Backend, c: Array, p: Array, least_c: float, span: float) -> Exponentials:
    """The sums for each row's c ≥ `least_c` and p, good for lags with τ + c up to `span`."""
    xp = backend.xp
    table = backend.asarray(node_table(least_c, span))
    log_s, s, width = table
    if backend.name == "cupy":
        found = Exponentials(s, xp.empty((len(c), 6, s.size)), xp.empty(len(c), dtype=np.int64))
        arguments = table, s.size, float(span), backend.asarray(c), backend.asarray(p), *found[1:]
        cuda.launch("likelihood.node_weights", len(c), cuda.BLOCK, *arguments)
        return found
    c, p = c[:, None], p[:, None]
    power = width * xp.exp(p * log_s)
    # The same nodes give Γ(p) and its logarithmic derivatives, as the sum at τ + c = span.
    unit = power * xp.exp(-s * span)
    gamma = unit.sum(axis=1, keepdims=True)
    centred = log_s - (unit * log_s).sum(axis=1, keepdims=True) / gamma
    variance = (unit * centred**2).sum(axis=1, keepdims=True) / gamma
    needed = s * c < _FADED
    w = needed * power * xp.exp(-xp.minimum(s * c, _FADED)) * (span**-p / gamma)
    slope = centred - math.log(span)
    parts = [w, -s * w, slope * w, s * s * w, -s * slope * w, (slope**2 - variance) * w]
    return Exponentials(backend.asarray(s), xp.stack(parts, axis=1), needed.sum(axis=1))


def moments_of_exp(xp: Namespace, z: Array) -> tuple[Array, Array, Array]:
    """∫ u^k e^(zu) du over [0, 1] for k = 0, 1 and 2, without cancellation near z = 0."""
    if xp is not np:
        out = xp.empty((3, *z.shape))
        arguments = xp.ascontiguousarray(z, dtype=np.float64), out, z.size
        cuda.launch("likelihood.exp_moments", *cuda.cover(z.size), *arguments)
        return out[0], out[1], out[2]
    small = xp.abs(z) < 0.25
    e = xp.exp(z)
    near, far = xp.where(small, z, 0.0), xp.where(small, 1.0, z)
    series = 0.0
    for n in range(10, -1, -1):
        series = series * near + 1 / (math.factorial(n) * (n + 3))
    first = (e - near * series) / 2
    zeroth = xp.where(small, e - near * first, (e - 1) / far)
    first = xp.where(small, first, (e - zeroth) / far)
    return zeroth, first, xp.where(small, series, (e - 2 * first) / far)
