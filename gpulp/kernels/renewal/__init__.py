"""The GPU's whole searches for the laws of `gpulp.models.renewal`, whose array code defines them.

A sample is `points` (rows, width) with `weights` that add up to 1. Each row has the same number
of starts, side by side, and every surface is a mean log density times `size`.
"""

from gpulp.backend import Array, Backend, namespace
from gpulp.kernels import cuda


def search(
    backend: Backend, law: str, points: Array, weights: Array, size: float, classes: int = 0
) -> cuda.Kernel:
    """The search for "weibull", on ascending ln τ; or "power_law" or "scaled_sum", on τ."""
    sample = backend.asarray(points), backend.asarray(weights), *points.shape
    return cuda.Kernel(f"renewal.{law}", cuda.BLOCK, (*sample, float(size), classes))


def gamma_series(a: Array, x: Array, first_term: Array) -> Array:
    """Σ_n first_term × x^n / ((a + 1) ⋯ (a + n)) on the GPU, in the shape of `first_term`."""
    xp = namespace(x)
    total = xp.ascontiguousarray(first_term).copy()
    a, x = (xp.ascontiguousarray(xp.broadcast_to(v, total.shape)) for v in (a, x))
    cuda.launch("renewal.gamma_series", *cuda.cover(total.size), a, x, total, total.size)
    return total
