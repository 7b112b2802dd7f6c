"""The law of the factor g by which an event is more or less productive than its magnitude says.

g has a mean of 1, and log10 g is normal (Page and others, 2016). Its standard deviation is the
`scatter`, in decades.
"""

import math

import numpy as np
from scipy.special import digamma, ndtri

from gpulp.models.etas.model import LN10

MAX_SCATTER = 1.0
_QUANTILES = 2**14


def factor_quantiles(scatter: float) -> np.ndarray:
    """Evenly spaced quantiles of g, from which to draw it."""
    quantiles = 10 ** (scatter * ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES))
    return quantiles / quantiles.mean()


def factor_variance(scatter: float) -> float:
    """The variance of g."""
    return math.expm1((LN10 * scatter) ** 2)


def own_factor(
    variance: float | np.ndarray, children: float | np.ndarray, usual: np.ndarray
) -> np.ndarray:
    """The estimate of g for an event that has so many `children`, where so many are `usual`.

    An event with many children keeps its own productivity, and a small one gets the usual. Under
    a gamma law this is the mean of g given the children; under any other of the same `variance`
    it is the best estimate that is linear in them.
    """
    return (1 + variance * children) / (1 + variance * usual)


def log_deficit(shape: float | np.ndarray) -> np.ndarray:
    """The logarithm of the mean less the mean of the logarithm, under a gamma law."""
    return np.log(shape) - digamma(shape)


def scatter_of_gamma(variance: float) -> float:
    """The scatter that gives ln g the same mean as a gamma law of this `variance` does.

    A fit of the gamma law sees only the means of g and of ln g, so this is what it measures.
    """
    return math.sqrt(2 * log_deficit(1 / variance)) / LN10
