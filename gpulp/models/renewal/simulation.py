"""Independent intervals from the laws of `gpulp.fit_intervals`."""

import math
from collections.abc import Mapping
from itertools import count as counting

import numpy as np

from gpulp.backend import Array
from gpulp.kernels.philox import Streams
from gpulp.theory.scaling import Intervals


def log_intervals(
    random: Streams, count: int, law: str, parameters: Mapping[str, float], classes: int
) -> Array:
    """(rows, count) logarithms of intervals, which no tail can overflow."""
    backend, xp = random.backend, random.backend.xp
    shape, scale = parameters.get("shape", 1.0), math.log(parameters["scale"])
    if law == "lognormal":
        return scale + shape * random.normal("wait", count)
    if law == "gamma":
        return scale + _log_gamma(random, count, shape)
    wait = random.exponential("wait", count)
    if law == "power_law":
        return scale + wait / shape + xp.log(-xp.expm1(-wait / shape))
    if law == "scaled_sum":
        weights = Intervals(beta=parameters["beta"], xi=parameters["xi"], classes=classes).weights
        level = xp.searchsorted(
            backend.asarray(np.cumsum(weights)[:-1]), random.uniform("class", count)
        )
        return scale + xp.log(wait) - level * math.log(parameters["beta"])
    return scale + xp.log(wait) / shape


def _log_gamma(random: Streams, count: int, shape: float) -> Array:
    """Marsaglia and Tsang (2000) for shape + 1, times a uniform number to the power 1 / shape."""
    xp, d = random.backend.xp, shape + 2 / 3

    def tried(z: Array, u: Array) -> tuple[Array, Array]:
        root = xp.maximum(1 + z / math.sqrt(9 * d), 1e-100)
        log = 3 * xp.log(root)
        return log, xp.log(u) >= z * z / 2 + d * (1 - root * root * root + log)

    log, refused = tried(random.normal("normal", count), random.uniform("trial", count))
    row, column = xp.nonzero(refused)
    for attempt in counting():
        if row.size == 0:
            break
        u = random.take(row).uniform(f"attempt {attempt}", 3, column)
        log[row, column], refused = tried(
            xp.sqrt(-2 * xp.log(u[:, 0])) * xp.cos(2 * np.pi * u[:, 1]), u[:, 2]
        )
        row, column = row[refused], column[refused]
    return math.log(d) + log + xp.log(random.uniform("boost", count)) / shape
