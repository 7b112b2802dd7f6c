"""Straight lines on logarithmic axes, and where they break."""

import numpy as np

from gpulp.backend import Array, Namespace

# In octaves: the least that each side of a crossover must span.
_SIDE = 2.0
# A crossover changes the slope by this much, and by this many standard errors.
_CHANGE, _SURE = 0.15, 4.0


def line(xp: Namespace, x: Array, y: Array, used: Array) -> tuple[Array, Array]:
    """The slope along the last axis, over the finite points in `used`, and its standard error.

    `x` is in octaves. The error supposes that points within an octave rise and fall together, and
    that their variance grows with the scale, as fewer maxima or windows fit into the series.
    """
    used = used & xp.isfinite(y)
    count = xp.maximum(used.sum(axis=-1, keepdims=True), 1)
    dx, dy = (
        xp.where(used, v - xp.where(used, v, 0).sum(axis=-1, keepdims=True) / count, 0)
        for v in (x, y)
    )
    spread = xp.where(count[..., 0] >= 3, (dx * dx).sum(axis=-1), np.nan)
    slope = (dx * dy).sum(axis=-1) / spread
    rest = ((dy - slope[..., None] * dx) ** 2).sum(axis=-1)
    covariance = xp.exp2((x[:, None] + x) / 2) * xp.exp(-xp.abs(x[:, None] - x))
    ones = used.astype(np.float64)
    of_level, of_slope = (((v @ covariance) * v).sum(axis=-1) for v in (ones, dx))
    expected = ones @ xp.exp2(x) - of_level / count[..., 0] - of_slope / spread
    return slope, xp.sqrt(xp.abs(rest / expected) * of_slope) / spread


def crossover(x: np.ndarray, y: np.ndarray, count: np.ndarray, used: np.ndarray) -> np.ndarray:
    """For each row of `y`, the x at which its slope clearly changes, or NaN.

    `y` is log2 of the root mean square of `count` maxima. Its variance is about 1 / count, and its
    errors are correlated over an octave. A broken line is fitted by generalised least squares.
    """
    x, y, count = x[used], y[:, used], count[:, used]
    breaks = x[
        (x >= x.min(initial=np.inf) + _SIDE - 1e-9) & (x <= x.max(initial=-np.inf) - _SIDE + 1e-9)
    ]
    if breaks.size == 0:
        return np.full(len(y), np.nan)
    weights = np.sqrt(np.where(np.isfinite(y), count, 0))
    whiten = np.linalg.inv(
        np.linalg.cholesky(np.exp(-np.abs(x[:, None] - x)) + 0.05 * np.eye(x.size))
    )
    columns = np.column_stack([x**0, x, np.maximum(x[:, None] - breaks, 0)])
    design, target = (
        whiten @ (weights[:, :, None] * columns),
        (weights * np.nan_to_num(y)) @ whiten.T,
    )
    straight = np.linalg.qr(design[:, :, :2])[0]
    bends = design[:, :, 2:] - straight @ (straight.transpose(0, 2, 1) @ design[:, :, 2:])
    size = np.maximum((bends**2).sum(axis=1), 1e-300)
    change = (target[:, None] @ bends)[:, 0] / size
    sure = np.where(np.abs(change) > _CHANGE, np.abs(change) * np.sqrt(size), 0)
    return np.where(sure.max(axis=1) > _SURE, breaks[sure.argmax(axis=1)], np.nan)
