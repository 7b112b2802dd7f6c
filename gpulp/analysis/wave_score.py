"""The score statistic for a wave in the rate of a point process, and its contrast with the rest.

Events at x_j have weights w_j, and e(x) = (cos ωx, sin ωx). The score is U = Σ w_j e(x_j) less its
mean under the fitted rate. Its variance V is what is left of Σ w² e eᵀ after regression on the
scores of the fitted parameters. The statistic Uᵀ V⁻¹ U is close to χ² with two degrees of freedom.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpulp.backend import Array, Backend
from gpulp.kernels.elimination import sweep
from gpulp.kernels.fourier import fourier_sums
from gpulp.kernels.fusion import fused


class Waves(NamedTuple):
    """Sums of cos ωx and of sin ωx, each (rows, frequencies)."""

    cos: Array
    sin: Array


def wave_sums(backend: Backend, x: Array, weights: Array, omega: np.ndarray, span: float) -> Waves:
    """Σ w e(x) for `x` and `weights` (rows, points), with |x| ≤ span / 2; a NaN x is left out."""
    cosines, sines = fourier_sums(backend, x, weights[:, None], omega, span)
    return Waves(cosines[:, 0], sines[:, 0])


def wave_score(
    backend: Backend,
    x: Array,
    weights: Array,
    expected: Waves,
    *,
    scores: Array,
    free: Array,
    omega: np.ndarray,
    span: float,
) -> tuple[Array, Waves]:
    """The statistic (rows, frequencies), and U.

    `scores` (rows, parameters, points) holds each event's ∂ ln λ / ∂θ, and `free` (rows,
    parameters) says which were fitted. Where `x` is NaN, the weights and the scores are 0.
    """
    xp = backend.xp
    channels = xp.concatenate([weights[:, None], _product(weights[:, None], scores)], axis=1)
    cosines, sines = fourier_sums(backend, x, channels, omega, span)

    # Σ w² e eᵀ comes from the waves at 2ω.
    squares = _product(weights, weights)
    total = squares.sum(axis=1, keepdims=True)
    double = wave_sums(backend, x, squares, 2 * omega, span)
    information = scores @ scores.transpose(0, 2, 1)
    identity = xp.tile(backend.asarray(np.eye(free.shape[1])), (len(x), 1, 1))
    inverse = xp.ascontiguousarray(sweep(xp, information, identity, free)[0])
    cross = cosines[:, 1:], sines[:, 1:]
    slopes = _by_parameter(inverse @ cross[0], inverse @ cross[1])
    observed = Waves(cosines[:, 0], sines[:, 0])
    statistic, *u = _statistic(observed, expected, total, double, _by_parameter(*cross), slopes)
    return statistic, Waves(*u)


@fused
def _product(first: Array, second: Array) -> Array:
    return first * second


def _by_parameter(cosines: Array, sines: Array) -> tuple[Waves, ...]:
    return tuple(Waves(cosines[:, k], sines[:, k]) for k in range(cosines.shape[1]))


@fused
def _statistic(
    observed: Waves,
    expected: Waves,
    total: Array,
    double: Waves,
    cross: tuple[Waves, ...],
    slopes: tuple[Waves, ...],
) -> tuple[Array, Array, Array]:
    """Uᵀ V⁻¹ U and both parts of U.

    `total` and `double` are the sums of w² and of w² e(2x). For each fitted parameter, `cross` is
    Σ w e times its score, and `slopes` has the wave's regression on that score.
    """
    u = Waves(observed.cos - expected.cos, observed.sin - expected.sin)
    pairs = list(zip(slopes, cross, strict=True))
    # A wave that the fit can mimic has no variance left; the ridge keeps rounding out of it.
    ridge = 1e-4 * total
    v_cc = (total + double.cos) / 2 - sum(slope.cos * both.cos for slope, both in pairs) + ridge
    v_ss = (total - double.cos) / 2 - sum(slope.sin * both.sin for slope, both in pairs) + ridge
    v_cs = double.sin / 2 - sum(slope.cos * both.sin for slope, both in pairs)

    form = u.cos * u.cos * v_ss + u.sin * u.sin * v_cc - 2 * u.cos * u.sin * v_cs
    return np.maximum(form, 0) / np.maximum(v_cc * v_ss - v_cs * v_cs, 1e-300), u.cos, u.sin


@dataclass(frozen=True, eq=False)
class Continuum:
    """The level of a spectrum around each frequency, from its neighbours alone.

    Swarms, slow transients and missed events raise the score at all frequencies; a modulation
    raises it at one. The continuum C(ω) is the mean of half the score, weighted by a bell in ln ω,
    and leaving out what lies within `peak_width` of ω. It is 1 if the fitted rate is the truth.

    Attributes
    ----------
    searched : (frequencies,)
        Evenly spaced.
    peak_width : float
        How far in ω a true modulation's own peak reaches.
    step : float
        The spacing of the frequencies that serve the continuum alone.
    """

    searched: np.ndarray
    peak_width: float
    step: float

    BELL_WIDTH = 0.8
    REACH = 3

    @functools.cached_property
    def omega(self) -> np.ndarray:
        """The searched frequencies, and coarser ones from a third to three times as high."""
        low, high = self.searched[[0, -1]]
        top = max(self.REACH * high, high + 4 * self.peak_width)
        below = np.linspace(low / self.REACH, low, math.ceil(low / self.step) + 2)[:-1]
        above = np.linspace(high, top, math.ceil((top - high) / self.step) + 1)[1:]
        return np.concatenate([below, self.searched, above])

    @functools.cached_property
    def band(self) -> slice:
        """Where the searched frequencies lie among `omega`."""
        first = int(np.searchsorted(self.omega, self.searched[0]))
        return slice(first, first + self.searched.size)

    @functools.cached_property
    def _weights(self) -> np.ndarray:
        return self._weights_at(self.searched)

    @functools.cached_property
    def _weights_at_all(self) -> np.ndarray:
        return self._weights_at(self.omega)

    def _weights_at(self, centre: np.ndarray) -> np.ndarray:
        neighbour = self.omega[:, None]
        bell = np.exp(-0.5 * (np.log(neighbour / centre) / self.BELL_WIDTH) ** 2)
        weights = bell * np.gradient(np.log(neighbour), axis=0)
        weights *= np.abs(neighbour - centre) > self.peak_width
        return weights / weights.sum(axis=0)

    def whitened(self, backend: Backend, score: Array) -> Array:
        """The score over max(C, 1), at all of `omega`."""
        return _contrast(score, score @ backend.asarray(self._weights_at_all / 2), 1.0)

    def level(self, backend: Backend, score: Array) -> Array:
        """C at the searched frequencies, from the score at all of `omega`."""
        return score @ backend.asarray(self._weights / 2)

    def contrast(self, backend: Backend, score: Array, floor: float = 1.0) -> Array:
        """The score over max(C, floor), at the searched frequencies.

        Nothing is smoother than the fitted rate's own noise, so a C under 1 is chance, and that
        floor gains power. Without one, the contrast is the same at any roughness.
        """
        return _contrast(score[..., self.band], self.level(backend, score), floor)


@fused
def _contrast(score: Array, level: Array, floor: float) -> Array:
    return score / np.maximum(level, floor)
