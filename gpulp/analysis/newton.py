"""Many small bounded maximisations at once, by Newton's method with a damped fallback."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpulp.backend import Array, Backend
from gpulp.kernels.elimination import bounded_step

CONVERGED, BOUND, FAILED = 0, 1, 2
STATUS = np.array(["converged", "bound", "failed"], dtype=object)
"""The words for a fit's status, indexed by its code."""

_GAIN = 1e-8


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


def maximise(
    backend: Backend,
    surface: Callable[[Array, Array], Surface],
    start: Array,
    lower: Array,
    upper: Array,
    stride: Array,
    steps: int = 150,
) -> tuple[Array, Array, Array]:
    """Maximise each row's function within a box.

    Parameters
    ----------
    surface : callable
        ``surface(rows, x)`` describes the functions of the given rows at x.
    start : (rows, n)
    lower, upper, stride : (n,)
        The box, and the longest step along each axis. Equal bounds fix a parameter.
    steps : int
        The most that are tried.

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
    for taken in range(steps + 1):
        step, gain = bounded_step(
            backend, here.gradient, here.curvature, here.metric, x, lower, upper, damping
        )
        settled = (gain < _GAIN * (1 + damping) ** -2) | (damping > 1e9) & (gain < _GAIN)
        best[rows], values[rows] = x, here.value
        converged[rows] = settled & xp.isfinite(here.value)
        on = xp.flatnonzero(~settled & xp.isfinite(here.value) & (damping < 1e12))
        if on.size == 0 or taken == steps:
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
