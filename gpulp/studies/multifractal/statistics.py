"""What is measured on every series, observed or synthetic."""

from dataclasses import dataclass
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
}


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
