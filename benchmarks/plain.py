"""One realization of each study as a careful user would write it, in NumPy and SciPy alone."""

import numpy as np
from scipy import optimize, signal, stats

from tests import oracles


def cascade(random, days, weights, law, magnitudes, end, start=0.0):
    """Descendants, a generation at a time: times, magnitudes and the index of each parent."""
    k, a, c, p = law
    found, first = [], 0
    while days.size:
        low, high = (np.maximum(start - days, 0) + c) ** (1 - p), (end - days + c) ** (1 - p)
        parent = np.repeat(np.arange(days.size), random.poisson(weights * (high - low) / (1 - p)))
        delay = (low[parent] + random.random(parent.size) * (high - low)[parent]) ** (
            1 / (1 - p)
        ) - c
        sizes, before = random.choice(magnitudes, parent.size), days.size
        days, weights = days[parent] + delay, k * np.exp(a * sizes)
        found.append((days, sizes, first + parent))
        first += before
    return found


def etas_fit(days, magnitude, start, end, guess):
    """L-BFGS-B on the vectorised double sum, with a main shock of its own productivity."""
    later, earlier = np.tril_indices(days.size, -1)
    lag, inside = days[later] - days[earlier], days >= start
    origins = np.append(0, days)

    def loss(x):
        mu, k0, k, a, c, p = np.exp(x)
        weights = k * np.exp(a * magnitude)
        rate = (
            mu
            + k0 * (days + c) ** -p
            + np.bincount(later, weights[earlier] * (lag + c) ** -p, days.size)
        )
        each = (end - origins + c) ** (1 - p) - (np.maximum(start - origins, 0) + c) ** (1 - p)
        return (
            mu * (end - start)
            + np.append(k0, weights) @ each / (1 - p)
            - np.log(rate[inside]).sum()
        )

    bounds = [(-12, 8), (-12, 12), (-12, 3), (-4, 1.9), (-13, 4), (-1.6, 1.3)]
    found = optimize.minimize(loss, np.log(guess), method="L-BFGS-B", bounds=bounds)
    return np.exp(found.x), -found.fun


def aftershocks(random, theta, history, magnitudes, start=0.01, end=100.0):
    mu, k0, k, a = theta[:4]
    steady = random.uniform(start, end, random.poisson(mu * (end - start)))
    days, sizes = (
        np.append(history[0], steady),
        np.append(history[1], random.choice(magnitudes, steady.size)),
    )
    grown = cascade(
        random,
        np.append(0, days),
        np.append(k0, k * np.exp(a * sizes)),
        theta[2:],
        magnitudes,
        end,
        start,
    )
    days, sizes = (np.concatenate([v, *(g[n] for g in grown)]) for n, v in enumerate((days, sizes)))
    days, sizes = np.sort(days), sizes[np.argsort(days)]
    theta, t = etas_fit(days, sizes, start, end, theta)[0], days[days >= start]

    omega, grid = np.linspace(3, 20, 200), np.geomspace(start, end, 2000)
    mass = oracles.etas_rate(theta, grid, days, sizes) * np.gradient(grid)
    base = np.log(oracles.etas_rate(theta, t, days, sizes))
    scores = np.array(
        [
            np.log(oracles.etas_rate(theta * (1 + h), t, days, sizes)) - base
            for h in 1e-6 * np.eye(6)
        ]
    ).T
    waves = np.exp(1j * np.outer(np.log(t), omega))
    u = waves.sum(axis=0) - mass @ np.exp(1j * np.outer(np.log(grid), omega))
    h = waves - scores @ np.linalg.lstsq(scores, waves)[0]
    cc, ss, cs = (
        (x * y).sum(axis=0) for x, y in ((h.real, h.real), (h.imag, h.imag), (h.real, h.imag))
    )
    statistic = (u.real**2 * ss + u.imag**2 * cc - 2 * u.real * u.imag * cs) / (cc * ss - cs**2)

    def expected(x, at):
        b, k, c, p = np.exp(x)
        return b * (at - start) + k * ((at + c) ** (1 - p) - (start + c) ** (1 - p)) / (1 - p)

    def loss(x):
        b, k, c, p = np.exp(x)
        return expected(x, end) - np.log(b + k * (t + c) ** -p).sum()

    x = optimize.minimize(
        loss, np.log([0.1, 50, 0.01, 1.1]), method="L-BFGS-B", bounds=[(-12, 8)] * 3 + [(-1, 1)]
    ).x
    residual = np.arange(1, t.size + 1) / t.size - expected(x, t) / expected(x, end)
    return statistic.max(), signal.lombscargle(
        np.log(t), residual - residual.mean(), np.linspace(0.17, 17, 496)
    ).max()


def precursors(random, magnitudes):
    t = np.sort(1989.9 - random.uniform(0.3**0.5, 49.9**0.5, magnitudes.size) ** 2)
    y = np.cumsum(10 ** (0.75 * random.permutation(magnitudes)))
    bounds = [(t[-1] + 0.01, t[-1] + 10), (0.1, 1), (2, 15)]
    fits = [
        optimize.differential_evolution(
            lambda x: oracles.lppl_error(t, y, *x), bounds[:n], seed=random
        )
        for n in (2, 3)
    ]
    for found in (*fits, fits[1]):
        law = (found.x[0] - t) ** found.x[1]
        signal.lombscargle(
            np.log(found.x[0] - t),
            y - np.polyval(np.polyfit(law, y, 1), law),
            np.linspace(1, 20, 384),
        )
    return fits[0].fun / fits[1].fun


def multifractal(random, series):
    walk = np.append(0, np.cumsum(random.permutation(series) - series.mean()))
    length = 2 ** int(np.log2(1.5 * walk.size) + 1)
    spectrum = np.fft.rfft(
        np.pad(
            walk,
            (length // 8, length - walk.size - length // 8),
            mode="reflect",
            reflect_type="odd",
        )
    )
    u, q, finer, sums = 2 * np.pi * np.fft.rfftfreq(length), np.arange(-2, 4.5, 0.5), {}, []
    scales = 2 * 2 ** (np.arange(8 * np.log2(series.size / 32)) / 8)
    for scale in scales:
        w = np.fft.irfft(spectrum * (scale * u) ** 2 * np.exp(-((scale * u) ** 2) / 2))[
            length // 8 :
        ][: walk.size]
        for sign in (1, -1):
            at = signal.argrelmax(np.maximum(sign * w, 0))[0]
            top = np.abs(w[at])
            if sign in finer:
                old, sup = finer[sign]
                near = np.searchsorted((old[1:] + old[:-1]) / 2, at)
                top = np.maximum(top, sup[near] * (np.abs(old[near] - at) <= scale))
            finer[sign] = at, top
        top = np.concatenate([top for _, top in finer.values()])
        powers = top ** q[:, None]
        sums.append([*np.log(powers.sum(axis=1)), *(powers @ np.log(top) / powers.sum(axis=1))])
    return np.polyfit(np.log(scales[16:]), sums[16:], 1)[0]


def intervals(random, waits, laws):
    for law in laws:
        sample = law.rvs(waits.size, random_state=random)
        stats.cramervonmises(sample, law.dist(*law.dist.fit(sample, floc=0)).cdf)
    levels = np.arange(16)
    sample = random.exponential(size=waits.size) / 0.631 ** random.choice(
        16, waits.size, p=0.69**levels / (0.69**levels).sum()
    )

    def loss(x):
        rates, weights = np.exp(x[0] - x[1] * levels), np.exp(-x[2] * levels)
        return -np.log(
            np.exp(-np.outer(sample, rates)) @ (weights * rates) / weights.sum() + 1e-300
        ).sum()

    optimize.minimize(loss, [0, 0.46, 0.37], method="L-BFGS-B")
    counts = np.histogram(np.cumsum(random.permutation(waits)), 2048)[0]
    return signal.correlate(counts - counts.mean(), counts - counts.mean())


def bath(random, magnitudes, end):
    days = random.uniform(0, end, random.poisson(end))
    sizes, place = random.choice(magnitudes, days.size), random.uniform(0, 1000, (days.size, 2))
    law = 0.0094, 0.8 * np.log(10), 0.005, 1.2
    for later, more, parent in cascade(
        random, days, law[0] * np.exp(law[1] * sizes), law, magnitudes, end
    ):
        r, angle = (
            0.316 * 10 ** (sizes[parent] / 2) * random.pareto(1, parent.size),
            random.uniform(0, 2 * np.pi, parent.size),
        )
        place = np.vstack([place, (place[parent] + (r * [np.cos(angle), np.sin(angle)]).T) % 1000])
        days, sizes = np.append(days, later), np.append(sizes, more)
    order = np.argsort(days)
    return np.mean(
        list(
            oracles.bath_gaps(
                days[order], 3 + sizes[order], oracles.on_torus(*place[order].T, 1000), 5
            ).values()
        )
    )
