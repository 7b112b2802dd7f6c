"""Slow, direct forms of the mathematics, which share no code with gpulp."""

import numpy as np


def etas_rate(theta, at, days, magnitude):
    """μ + K0 (t + c)^−p + K Σ e^(a m) (t − t_i + c)^−p; complex parameters give derivatives."""
    mu, k0, k, a, c, p = theta
    lag = at[:, None] - days
    kernel = np.where(lag > 0, (np.maximum(lag, 0) + c) ** -p, 0)
    return mu + k0 * (at + c) ** -p + k * kernel @ np.exp(a * magnitude)


def etas_log_likelihood(theta, days, magnitude, start, end):
    mu, k0, k, a, c, p = theta
    origins, weights = np.append(0, days), np.append(k0, k * np.exp(a * magnitude))
    low, high = np.maximum(start - origins, 0) + c, end - origins + c
    length = np.log(high / low)
    each = length if p == 1 else low ** (1 - p) * np.expm1((1 - p) * length) / (1 - p)
    return (
        np.log(etas_rate(theta, days[days >= start], days, magnitude)).sum()
        - mu * (end - start)
        - weights @ each
    )


def lppl_error(t, y, tc, m, omega=None):
    """The squared error after the linear terms are solved for."""
    f, log = (tc - t) ** m, np.log(tc - t)
    waves = [] if omega is None else [f * np.cos(omega * log), f * np.sin(omega * log)]
    design = np.column_stack([np.ones_like(f), f, *waves])
    return ((y - design @ np.linalg.lstsq(design, y)[0]) ** 2).sum()


def mexican_hat(signal, scale):
    """The transform under the 1/s norm, by direct convolution with zeros past the ends."""
    x = (np.arange(signal.size)[:, None] - np.arange(signal.size)) / scale
    return 2 / (np.sqrt(3) * np.pi**0.25) * (1 - x * x) * np.exp(-x * x / 2) @ signal / scale


def bath_gaps(days, magnitude, apart, least):
    """The paper's selection, one main shock at a time; `apart(i, others)` is in km."""
    found = {}
    for i in np.flatnonzero(magnitude >= least):
        size, first = magnitude[i], np.searchsorted(days, days[i] - 100)
        larger = first + np.flatnonzero(magnitude[first:i] > size)
        if (apart(i, larger) <= 100).any():
            continue
        later = slice(
            i + 1, np.searchsorted(days, days[i] + 10 / 3 * 10 ** (2 / 3 * (size - 5)), "right")
        )
        after = magnitude[later][apart(i, later) <= 2.5 * 10 ** ((1.2 * size - 4) / 3)]
        if after.size and after.max() <= size:
            found[i] = size - after.max()
    return found


def on_torus(x, y, side):
    def apart(i, others):
        dx, dy = np.abs(x[others] - x[i]), np.abs(y[others] - y[i])
        return np.hypot(np.minimum(dx, side - dx), np.minimum(dy, side - dy))

    return apart
