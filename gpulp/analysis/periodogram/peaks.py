"""The highest peaks of spectra."""

import numpy as np

from gpulp.backend import Array, Backend


def top_peaks(
    backend: Backend, power: Array, omega: np.ndarray, top: int = 1
) -> tuple[Array, Array]:
    """Frequencies and heights, each (rows, top), of the highest local maxima; NaN if too few.

    `omega` ascends. A peak is the vertex of the parabola through its three grid points; one at
    either end of the grid stays where it is.
    """
    xp, last = backend.xp, omega.size - 1
    if top == 1:
        index, found = power.argmax(axis=1)[:, None], True
    else:
        rim = xp.full((len(power), 1), -np.inf)
        padded = xp.concatenate([rim, power, rim], axis=1)
        heights = xp.where((power > padded[:, :-2]) & (power >= padded[:, 2:]), power, -np.inf)
        heights = xp.concatenate([heights, xp.repeat(rim, top, axis=1)], axis=1)
        # A few more than needed, as refinement can change the order.
        index = xp.argsort(-heights, axis=1)[:, : 2 * top]
        found, index = xp.take_along_axis(heights, index, 1) > -np.inf, xp.minimum(index, last)
    around = [xp.clip(index + shift, 0, last) for shift in (-1, 0, 1)]
    x0, x1, x2 = (backend.asarray(omega)[k] for k in around)
    y0, y1, y2 = (xp.take_along_axis(power, k, 1).astype(np.float64) for k in around)
    inner = (x0 < x1) & (x1 < x2)
    rise, fall = (y1 - y0) / xp.where(inner, x1 - x0, 1), (y2 - y1) / xp.where(inner, x2 - x1, 1)
    bend = xp.where(inner, fall - rise, 0) / xp.where(inner, x2 - x0, 1)
    slope = rise + bend * (x1 - x0)
    shift = -slope / xp.where(bend < 0, 2 * bend, np.inf)
    where, height = x1 + shift, y1 + slope * shift / 2
    if top == 1:
        return xp.where(xp.isnan(height), np.nan, where), height
    order = xp.argsort(-xp.where(found, height, -np.inf), axis=1)[:, :top]
    where, height = (
        xp.take_along_axis(xp.where(found, v, np.nan), order, 1) for v in (where, height)
    )
    return where, height
