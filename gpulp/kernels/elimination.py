"""Many small symmetric systems at once. The array forms serve the GPU."""

import numpy as np

from gpulp.backend import Array, Backend, Namespace
from gpulp.kernels import compiled_form


def sweep(xp: Namespace, matrix: Array, sides: Array, free: Array) -> tuple[Array, Array]:
    """Solve symmetric systems (rows, n, n) for `sides` (rows, n, k) in the `free` unknowns.

    The other unknowns get 0, as does one that depends on those before it or has no positive
    pivot. Returns the solutions, and which unknowns were solved for. Libraries would instead
    fail for the whole batch, or return noise.
    """
    n = matrix.shape[1]
    # With the rows last, each step works on long contiguous runs.
    work = xp.ascontiguousarray(xp.concatenate([matrix, sides], axis=2).transpose(1, 2, 0))
    least = 1e-11 * xp.abs(xp.diagonal(matrix, axis1=1, axis2=2)).T + 1e-200
    least, solved = xp.where(free.T, least, np.inf), []
    for k in range(n):
        solved.append(work[k, k] > least[k])
        scaled = work[k, k + 1 :] / xp.where(solved[k], work[k, k], np.inf)
        work[:, k + 1 :] -= work[:, k, None] * scaled
        work[k, k + 1 :] = scaled
    return work[:, n:].transpose(2, 0, 1), xp.stack(solved, axis=1)


def bounded_step(
    backend: Backend,
    g: Array,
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
    xp = backend.xp
    if backend.name == "numba":
        inputs = map(backend.asarray, (g, curvature, metric, x, lower, upper, damping))
        return compiled_form("elimination").bounded_step(*inputs)
    scale = xp.diagonal(metric, axis1=1, axis2=2)
    free = ((x > lower) | (g > 0)) & ((x < upper) | (g < 0)) & (lower < upper) & (scale > 1e-20)
    ridge = xp.eye(x.shape[1]) * (scale * (damping[:, None] + 1e-9))[:, None]
    matrix = curvature + ridge
    step, solved = sweep(xp, matrix, g[:, :, None], free)
    concave = (solved == free).all(axis=1)
    if not concave.all():
        matrix = xp.where(concave[:, None, None], matrix, metric + ridge)
        step = sweep(xp, matrix, g[:, :, None], free)[0]
    step, pinned = step[:, :, 0], xp.zeros(x.shape)
    for _ in range(x.shape[1]):
        # Of the parameters that would leave the box, the first to do so stops on its bound.
        inside = xp.clip(step, lower - x, upper - x)
        leaving = free & (inside != step)
        if not leaving.any():
            break
        share = xp.where(leaving, inside / xp.where(leaving, step, 1), 2)
        leaving &= share == share.min(axis=1, keepdims=True)
        pinned, free = xp.where(leaving, inside, pinned), free & ~leaving
        rest = g[:, :, None] - matrix @ pinned[:, :, None]
        step = pinned + sweep(xp, matrix, rest, free)[0][:, :, 0]
    return step, xp.abs((g * step).sum(axis=1))
