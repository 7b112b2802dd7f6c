"""Many small symmetric systems at once."""

import numpy as np

from gpulp.backend import Array, Backend, Namespace
from gpulp.kernels import cuda, form

_MAX_UNKNOWNS = 16


def sweep(xp: Namespace, matrix: Array, sides: Array, free: Array) -> tuple[Array, Array]:
    """Solve symmetric systems (rows, n, n) for `sides` (rows, n, k) in the `free` unknowns.

    The other unknowns get 0, as does one that depends on those before it or has no positive
    pivot. Returns the solutions, and which unknowns were solved for. Libraries would instead
    fail for the whole batch, or return noise.
    """
    n = matrix.shape[1]
    if xp is not np and n <= _MAX_UNKNOWNS:
        work = xp.ascontiguousarray(xp.concatenate([matrix, sides], axis=2), dtype=np.float64)
        found = xp.empty(free.shape, dtype=bool)
        arrays = work, xp.ascontiguousarray(free), found
        cuda.launch("elimination.solve", *cuda.cover(len(work)), *arrays, *work.shape)
        return work[:, :, n:], found
    # With the rows last, each step works on long contiguous runs.
    work = xp.ascontiguousarray(xp.concatenate([matrix, sides], axis=2).transpose(1, 2, 0))
    min_pivot = 1e-11 * xp.abs(xp.diagonal(matrix, axis1=1, axis2=2)).T + 1e-200
    min_pivot = xp.where(free.T, min_pivot, np.inf)
    solved = []
    for k in range(n):
        solved.append(work[k, k] > min_pivot[k])
        scaled = work[k, k + 1 :] / xp.where(solved[k], work[k, k], np.inf)
        work[:, k + 1 :] -= work[:, k, None] * scaled
        work[k, k + 1 :] = scaled
    return work[:, n:].transpose(2, 0, 1), xp.stack(solved, axis=1)


def bounded_step(
    backend: Backend,
    gradient: Array,
    curvature: Array,
    metric: Array,
    x: Array,
    lower: Array,
    upper: Array,
    damping: Array,
) -> tuple[Array, Array]:
    """Newton's step uphill from `x` within a box, and twice the gain that it promises.

    Where `curvature` is not positive definite, `metric` takes its place.
    """
    inputs = map(backend.asarray, (gradient, curvature, metric, x, lower, upper, damping))
    return form(backend, __name__).bounded_step(*inputs)
