"""What is measured on every series, observed or synthetic."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import kolmogorov

from gpulp.analysis.wavelets.wtmm import SPECTRA, Plan
from gpulp.backend import Array, Arrays, Backend
from gpulp.labels import Label

OUTPUTS = {
    "hurst": Label("Hurst exponent H = (τ(2) + 1) / 2"),
    "width": Label("width of the spectrum, in h"),
    "central_h": Label("h(0), at the top of the spectrum"),
    **SPECTRA,
    "rung_hurst": Label("Hurst exponent H = (τ(2) + 1) / 2", dims=("rung",)),
    "rung_width": Label("width of the spectrum, in h", dims=("rung",)),
}
QUIET_HURST = Label("Hurst exponent of the longest quarter of the intervals", dims=("rung",))


def fitted_scales_only(plan: Plan) -> Plan:
    """Scales above the fitted range are only drawn, and only for the observed series."""
    return replace(plan, scales=plan.scales[: np.flatnonzero(plan.fitted)[-1] + 1])


def spectrum(backend: Backend, series: Array, plan: Plan) -> Arrays:
    """The multifractal spectrum of the running sum of each row of `series`."""
    xp = backend.xp
    signal = xp.zeros((len(series), plan.points + 1))
    signal[:, 1:] = xp.cumsum(series - series.mean(axis=1, keepdims=True), axis=1)
    sums = plan.partition(backend, signal)
    found = sums | plan.spectra(backend, sums)
    q = plan.q.tolist()
    return found | {
        "hurst": (found["tau"][:, q.index(2)] + 1) / 2,
        "width": found["h"][:, 0] - found["h"][:, -1],
        "central_h": found["h"][:, q.index(0)],
    }


def quiet_hurst(backend: Backend, intervals: Array) -> Array:
    """(rows,) the Hurst exponent of the longest quarter of the intervals, in their order.

    Aftershocks alone give all the intervals a Hurst exponent near 0.8, which hides any memory of
    the background rate. Long intervals fall between sequences, and show it. The variance of a sum
    of k of them is k^2H times that of one (Beran, 1994), with k = 16.
    """
    xp = backend.xp
    count = intervals.shape[1] // 4
    block = min(16, count // 8)
    longest = xp.sort(xp.argpartition(intervals, -count, axis=1)[:, -count:], axis=1)
    quiet = xp.take_along_axis(intervals, longest, axis=1)
    quiet -= quiet.mean(axis=1, keepdims=True)
    total = xp.cumsum(quiet, axis=1)
    of_sums = ((total[:, block:] - total[:, :-block]) ** 2).mean(axis=1)
    of_one = (quiet**2).mean(axis=1)
    return xp.log((of_sums + 1e-100) / (of_one + 1e-100)) / (2 * math.log(block))


def tested_against_etas(backend: Backend, intervals: Array, plan: Plan) -> Arrays:
    """(rows, statistics) of each test, for intervals that may be fewer than the plan's."""
    found = spectrum(backend, intervals, replace(plan, points=intervals.shape[1]))
    memory = backend.xp.stack([found["hurst"], quiet_hurst(backend, intervals)], axis=1)
    return {"memory": memory, "width": found["width"][:, None]}


@dataclass(frozen=True)
class RateChange:
    """The likeliest step in the mean, its p-value without memory, and the series without it."""

    after: int
    p_value: float
    levelled: np.ndarray

    @classmethod
    def of(cls, series: np.ndarray) -> Self:
        """By the largest excursion of the running sum, which is then a Brownian bridge."""
        bridge = np.abs(np.cumsum(series - series.mean()))[:-1] / series.std() / series.size**0.5
        after = int(np.argmax(bridge)) + 1
        parts = np.split(series, [after])
        are_intervals = series.min() >= 0 and all(part.any() for part in parts)
        levelled = [part / part.mean() if are_intervals else part - part.mean() for part in parts]
        return cls(after, float(kolmogorov(bridge.max())), np.concatenate(levelled))
