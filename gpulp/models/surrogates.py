"""Surrogates of a series, each (rows, points)."""

import numpy as np

from gpulp.backend import Array
from gpulp.kernels.philox import Streams


def shuffle(random: Streams, series: np.ndarray) -> Array:
    """Permutations."""
    order = random.backend.xp.argsort(random.uniform("shuffle", series.size), axis=1)
    return random.backend.asarray(series)[order]


def keep_spectrum(random: Streams, series: np.ndarray, iterations: int = 20) -> Array:
    """Permutations with nearly the series' Fourier amplitudes (Schreiber and Schmitz, 1996)."""
    xp = random.backend.xp
    amplitudes = random.backend.asarray(np.abs(np.fft.rfft(series)))
    ordered = random.backend.asarray(np.sort(series))
    rows = shuffle(random, series)
    for _ in range(iterations):
        spectrum = xp.fft.rfft(rows, axis=1)
        spectrum *= amplitudes / (xp.abs(spectrum) + 1e-100)
        ranks = xp.argsort(xp.fft.irfft(spectrum, n=series.size, axis=1), axis=1)
        rows[xp.arange(random.rows)[:, None], ranks] = ordered
    return rows
