"""ETAS parameters in their several conventions.

gpulp's rate from an event of magnitude m is K 10^(α (m − m0)) (τ + c)^−p, with α in base 10 and
m0 the smallest magnitude. Magnitudes follow the Gutenberg-Richter law with slope b.
"""

import math
from typing import Any

import numpy as np
from scipy.special import exprel

_LN10 = math.log(10)


def omori_integral(start: Any, end: Any, *, c: Any, p: Any) -> Any:
    """∫ (t + c)^−p dt from `start` to `end`, smooth through p = 1; `end` may be infinite."""
    low, q = np.add(start, c), np.subtract(1.0, p)
    with np.errstate(divide="ignore", invalid="ignore"):
        length = np.log(np.add(end, c) / low)
        endless = np.where(q < 0, low**q / -q, np.inf)
        return np.where(np.isinf(length), endless, low**q * length * exprel(q * length))[()]


def mean_productivity(*, alpha: float, b: float, magnitude_range: float = math.inf) -> float:
    """The mean of 10^(α (m − m0)) for magnitudes from m0 to m0 + `magnitude_range`."""
    if math.isinf(magnitude_range):
        return b / (b - alpha) if alpha < b else math.inf
    width = _LN10 * magnitude_range
    return float(exprel((alpha - b) * width) / exprel(-b * width))


def branching_ratio(
    *,
    K: float,
    alpha: float,
    b: float,
    c: float,
    p: float,
    magnitude_range: float = math.inf,
    duration: float = math.inf,
) -> float:
    """The mean number of direct aftershocks of an event within `duration` days."""
    mean = mean_productivity(alpha=alpha, b=b, magnitude_range=magnitude_range)
    return float(K * mean * omori_integral(0, duration, c=c, p=p)) if K else 0.0


def to_ogata(
    *, K: Any, alpha: Any, min_magnitude: Any, reference_magnitude: Any
) -> tuple[Any, Any]:
    """(K, α) of Ogata's productivity K e^(α (m − `reference_magnitude`))."""
    return K * 10 ** (alpha * (reference_magnitude - min_magnitude)), alpha * _LN10


def from_ogata(
    *, K: Any, alpha: Any, min_magnitude: Any, reference_magnitude: Any
) -> tuple[Any, Any]:
    """gpulp's (K, α) from Ogata's; the inverse of `to_ogata`."""
    return K * np.exp(alpha * (min_magnitude - reference_magnitude)), alpha / _LN10
