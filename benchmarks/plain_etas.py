"""An ETAS fit as a careful user would write it: vectorised sums, analytic gradients, L-BFGS-B."""

import numpy as np
from scipy import optimize


def etas_fit(days, magnitude, start, end, guess):
    """(μ, K0, K, α ln 10, c, p) and ln L, with a main shock of its own productivity at day 0."""
    origins, sizes = np.append(0, days), np.append(0, magnitude)
    event, parent = np.nonzero(days[days >= start, None] > origins)
    lags, firsts = days[days >= start][event] - origins[parent], np.flatnonzero(parent == 0)

    def loss(x):
        mu, k0, k, a, c, p = theta = np.exp(x)
        weights = np.append(k0, k * np.exp(a * magnitude))
        shifted = lags + c
        logs = np.log(shifted)
        terms = weights[parent] * np.exp(-p * logs)
        rate = mu + np.add.reduceat(terms, firsts)
        shares = terms / rate[event]

        low, high = np.maximum(start - origins, 0) + c, end - origins + c
        at_low, at_high = low ** (1 - p), high ** (1 - p)
        each = (at_high - at_low) / (1 - p)
        by_c = at_high / high - at_low / low
        by_p = (each - at_high * np.log(high) + at_low * np.log(low)) / (1 - p)

        # Each parent's offspring, less the number expected.
        excess = np.bincount(parent, shares, origins.size) - weights * each
        gradient = [
            (1 / rate).sum() - (end - start),
            excess[0] / k0,
            excess[1:].sum() / k,
            excess @ sizes,
            -p * (shares / shifted).sum() - weights @ by_c,
            -shares @ logs - weights @ by_p,
        ]
        return mu * (end - start) + weights @ each - np.log(rate).sum(), -theta * gradient

    bounds = [(-12, 8), (-12, 12), (-12, 3), (-4, 1.9), (-13, 4), (-1.6, 1.3)]
    found = optimize.minimize(loss, np.log(guess), jac=True, method="L-BFGS-B", bounds=bounds)
    return np.exp(found.x), -found.fun
