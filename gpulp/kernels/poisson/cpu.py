import math

import numpy as np

from gpulp.kernels.jit import jit


@jit(forceinline=True)
def poisson_count(mean: float, chance_of_none: float, u: float) -> int:
    """The quantile u of a Poisson law; the caller supplies e^-mean, which it can vectorise."""
    k, term = 0, chance_of_none
    if mean > 100:
        k = int(mean - 9 * math.sqrt(mean))
        term = math.exp(k * math.log(mean) - mean - math.lgamma(k + 1.0))
    while u > term and (term > 1e-18 or k < mean):
        u -= term
        k += 1
        term *= mean / k
    return k


@jit
def invert(mean: np.ndarray, u: np.ndarray, out: np.ndarray) -> None:
    for i in range(mean.size):
        out[i] = poisson_count(mean[i], math.exp(-mean[i]), u[i])
