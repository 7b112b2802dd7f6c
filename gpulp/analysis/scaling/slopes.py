"""Straight lines on logarithmic axes, and where they break."""

import numpy as np

from gpulp.backend import Array, Namespace

_MIN_OCTAVES = 2.0  # On each side of a crossover.
_MIN_CHANGE = 0.15  # Of the slope at a crossover,
_MIN_Z = 4.0  # and the same in standard errors.


def line(xp: Namespace, x: Array, y: Array, used: Array) -> tuple[Array, Array]:
    """The slope along the last axis, over the finite points in `used`, and its standard error.

    `x` is in octaves. The error supposes that points within an octave rise and fall together, and
    that their variance grows with the scale, as fewer maxima or windows fit into the series.
    """
    used = used & xp.isfinite(y)
    count = xp.maximum(used.sum(axis=-1, keepdims=True), 1)
    dx = xp.where(used, x - xp.where(used, x, 0).sum(axis=-1, keepdims=True) / count, 0)
    dy = xp.where(used, y - xp.where(used, y, 0).sum(axis=-1, keepdims=True) / count, 0)
    spread = xp.where(count[..., 0] >= 3, (dx * dx).sum(axis=-1), np.nan)
    slope = (dx * dy).sum(axis=-1) / spread
    residual = ((dy - slope[..., None] * dx) ** 2).sum(axis=-1)
    covariance = xp.exp2((x[:, None] + x) / 2) * xp.exp(-xp.abs(x[:, None] - x))
    ones = used.astype(np.float64)
    of_level, of_slope = (((v @ covariance) * v).sum(axis=-1) for v in (ones, dx))
    expected = ones @ xp.exp2(x) - of_level / count[..., 0] - of_slope / spread
    return slope, xp.sqrt(xp.abs(residual / expected) * of_slope) / spread


def crossover(x: np.ndarray, y: np.ndarray, count: np.ndarray, used: np.ndarray) -> np.ndarray:
    """For each row of `y`, the x at which its slope clearly changes, or NaN.

    `y` is log2 of the root mean square of `count` maxima. Its variance is about 1 / count, and its
    errors are correlated over an octave. A broken line is fitted by generalised least squares.
    """
    x, y, count = x[used], y[:, used], count[:, used]
    margin = np.minimum(x - x.min(initial=np.inf), x.max(initial=-np.inf) - x)
    breaks = x[margin >= _MIN_OCTAVES - 1e-9]
    if breaks.size == 0:
        return np.full(len(y), np.nan)
    weights = np.sqrt(np.where(np.isfinite(y), count, 0))
    correlation = np.exp(-np.abs(x[:, None] - x)) + 0.05 * np.eye(x.size)
    whiten = np.linalg.inv(np.linalg.cholesky(correlation))
    straight = np.linalg.qr(whiten @ (weights[:, :, None] * np.vander(x, 2, True)))[0]
    hinges = whiten @ (weights[:, :, None] * np.maximum(x[:, None] - breaks, 0))
    hinges -= straight @ (straight.transpose(0, 2, 1) @ hinges)
    target = (weights * np.nan_to_num(y)) @ whiten.T
    information = np.maximum((hinges**2).sum(axis=1), 1e-300)
    change = np.abs(target[:, None] @ hinges)[:, 0] / information
    z = np.where(change > _MIN_CHANGE, change * np.sqrt(information), 0)
    return np.where(z.max(axis=1) > _MIN_Z, breaks[z.argmax(axis=1)], np.nan)
