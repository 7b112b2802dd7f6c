"""Many small bounded maximisations at once, by Newton's method with a damped fallback."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpulp.backend import Array, Backend

CONVERGED, BOUND, FAILED = 0, 1, 2
STATUS = np.array(["converged", "bound", "failed"], dtype=object)
"""The words for a fit's status, indexed by its code."""

_GAIN = 1e-8
_ITERATIONS = 150


@dataclass(frozen=True)
class Surface:
    """A function near a point of each row.

    `curvature` is minus the Hessian. `metric` is a positive semi-definite stand-in for it, such
    as Fisher's information, which steers wherever the function is not concave.
    """

    value: Array
    gradient: Array
    curvature: Array
    metric: Array


def sweep(xp: Any, matrix: Array, sides: Array, free: Array) -> tuple[Array, Array]:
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


def maximise(
    backend: Backend,
    surface: Callable[[Array, Array], Surface],
    start: Array,
    lower: Array,
    upper: Array,
    stride: Array,
) -> tuple[Array, Array, Array]:
    """Maximise each row's function within a box.

    Parameters
    ----------
    surface : callable
        ``surface(rows, x)`` describes the functions of the given rows at x.
    start : (rows, n)
    lower, upper, stride : (n,)
        The box, and the longest step along each axis. Equal bounds fix a parameter.

    Returns
    -------
    x : (rows, n)
    value : (rows,)
    converged : (rows,) bool
    """
    xp, count = backend.xp, len(start)
    best, values = xp.clip(start, lower, upper), xp.full(count, -np.inf)
    converged, rows = xp.zeros(count, dtype=bool), xp.arange(count)
    x, damping = best.copy(), xp.zeros(count)
    here = surface(rows, x)
    for _ in range(_ITERATIONS):
        step, gain = _step(xp, here, x, lower, upper, damping)
        settled = (gain < _GAIN * (1 + damping) ** -2) | (damping > 1e9) & (gain < _GAIN)
        best[rows], values[rows] = x, here.value
        converged[rows] = settled & xp.isfinite(here.value)
        on = xp.flatnonzero(~settled & xp.isfinite(here.value) & (damping < 1e12))
        if on.size == 0:
            break
        rows, x, step, damping = rows[on], x[on], step[on], damping[on]
        step /= xp.maximum((xp.abs(step) / stride).max(axis=1, keepdims=True), 1)
        trial = xp.clip(x + step, lower, upper)
        # A step that was aimed at a bound must land on it, whatever the rounding.
        near = 1e-12 * xp.abs(x)
        trial = xp.where(
            trial - lower <= near, lower, xp.where(upper - trial <= near, upper, trial)
        )
        there = surface(rows, trial)
        better = there.value > here.value[on]
        x = xp.where(better[:, None], trial, x)
        pairs = zip(vars(there).values(), vars(here).values(), strict=True)
        here = Surface(*(xp.where(better, new.T, old[on].T).T for new, old in pairs))
        damping = xp.where(better, damping / 10 * (damping > 2e-3), xp.maximum(damping * 8, 0.02))
    return best, values, converged


def _step(
    xp: Any, here: Surface, x: Array, lower: Array, upper: Array, damping: Array
) -> tuple[Array, Array]:
    """A step that respects the box, and twice the gain that it promises."""
    g, scale = here.gradient, xp.diagonal(here.metric, axis1=1, axis2=2)
    free = ((x > lower) | (g > 0)) & ((x < upper) | (g < 0)) & (lower < upper) & (scale > 1e-20)
    ridge = xp.eye(x.shape[1]) * (scale * (damping[:, None] + 1e-9))[:, None]
    matrix = here.curvature + ridge
    step, solved = sweep(xp, matrix, g[:, :, None], free)
    concave = (solved == free).all(axis=1)
    if not concave.all():
        matrix = xp.where(concave[:, None, None], matrix, here.metric + ridge)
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
