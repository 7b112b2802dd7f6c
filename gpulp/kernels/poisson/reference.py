import numpy as np
from scipy.special import gammaln


def invert(mean: np.ndarray, u: np.ndarray, out: np.ndarray) -> None:
    """The least k at which Σ_{j ≤ k} e^−mean mean^j / j! reaches u."""
    out[:] = np.where(mean > 100, mean - 9 * np.sqrt(mean), 0)
    term = np.exp(-mean)
    k, large = out[out > 0], mean[out > 0]
    term[out > 0] = np.exp(k * np.log(large) - large - gammaln(k + 1))
    searching = np.arange(u.size)
    while searching.size:
        on = (u > term) & ((term > 1e-18) | (out[searching] < mean))
        searching, u, mean = searching[on], (u - term)[on], mean[on]
        out[searching] += 1
        term = term[on] * (mean / out[searching])
