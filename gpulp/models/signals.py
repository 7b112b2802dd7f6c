"""Test signals whose scaling is known."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from gpulp.backend import Array
from gpulp.kernels.philox import Streams


@dataclass(frozen=True, kw_only=True)
class Staircase:
    """The devil's staircase of Enescu et al. (2006): a mass split `levels` times into `weights`."""

    weights: tuple[float, ...]
    levels: int

    def tau(self, q: np.ndarray) -> np.ndarray:
        """τ(q) = −log Σ |weight|^q / log (number of weights)."""
        moments = np.abs(self.weights) ** q[:, None]
        return -np.log(moments.sum(axis=1)) / np.log(len(self.weights))

    def simulate(self) -> np.ndarray:
        """The running sum of the masses, from 0."""
        mass = reduce(np.kron, [np.array(self.weights)] * self.levels)
        return np.append(0, np.cumsum(mass))


@dataclass(frozen=True, kw_only=True)
class FractionalBrownianMotion:
    """A walk whose steps have the covariance ½ (|k + 1|^2H − 2 |k|^2H + |k − 1|^2H) at lag k."""

    hurst: float
    points: int

    @cached_property
    def _gain(self) -> np.ndarray:
        """The root of the spectrum of the covariance, continued around a circle."""
        exponent = 2 * self.hurst
        lag = np.arange(2.0, self.points + 1)
        # With expm1 and log1p, long lags keep their digits.
        sides = sum(np.expm1(exponent * np.log1p(side / lag)) for side in (-1, 1))
        covariance = np.concatenate([[1, 2 ** (exponent - 1) - 1], lag**exponent * sides / 2])
        power = np.fft.rfft(np.append(covariance, covariance[-2:0:-1])).real
        return np.sqrt(np.maximum(power, 0))

    def simulate(self, random: Streams) -> Array:
        """(rows, points) exact walks, by filtering white noise (Davies and Harte, 1987)."""
        xp = random.backend.xp
        noise = xp.fft.rfft(random.normal("noise", 2 * self.points), axis=1)
        steps = xp.fft.irfft(noise * random.backend.asarray(self._gain), axis=1)
        return xp.cumsum(steps[:, : self.points], axis=1)
