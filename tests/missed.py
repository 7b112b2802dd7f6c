"""Aftershock sequences as a network records them, in plain NumPy that shares no code with gpulp.

Its detection is not gpulp's model: the noise of all events adds up, so the threshold joins its
floor smoothly. Missed events trigger like any other.
"""

import numpy as np
import xarray as xr
from scipy.stats import norm

SMALLEST = 1.0


def recorded_sequence(seed, *, events=2500, amplitude=0.0, end=100.0, step=0.01):
    """About so many recorded events after an M 7; the truth is drawn from the seed, in `attrs`."""
    random = np.random.default_rng(seed)
    names = "p", "alpha", "ratio", "b", "width", "offset", "slope", "log_c"
    drawn = random.uniform(
        [1.0, 0.75, 0.25, 0.9, 0.15, 4.3, 0.65, -3.0], [1.3, 1.0, 0.55, 1.1, 0.3, 4.9, 0.9, -2.0]
    )
    truth = dict(zip(names, drawn.tolist(), strict=True))
    # A pilot finds the productivity that leaves so many.
    pilot = _recorded(random, truth, 5000, 0.0, end)[0].size
    days, magnitude = _recorded(random, truth, 5000 * events / pilot, amplitude, end)
    columns = {
        "days": np.append(0, days),
        "magnitude": np.append(7, np.round(np.round(magnitude / step) * step, 6)),
    }
    return xr.Dataset({name: ("event", values) for name, values in columns.items()}, attrs=truth)


def _recorded(random, truth, direct, amplitude, end):
    c, q, b = 10 ** truth["log_c"], 1 - truth["p"], truth["b"]

    def sizes(count):
        below_largest = 1 - 10 ** (-b * (6.3 - SMALLEST))
        return SMALLEST - np.log10(1 - below_largest * random.uniform(size=count)) / b

    def children(days, mean):
        """`mean` is the number within `end` days of the parent."""
        origin = np.repeat(days, random.poisson(mean * (1 + amplitude)))
        u = random.uniform(size=origin.size)
        born = origin + (c**q + u * ((end + c) ** q - c**q)) ** (1 / q) - c
        wave = 1 + amplitude * np.cos(9 * np.log(np.maximum(born, 1e-12)))
        return born[(born < end) & (random.uniform(0, 1 + amplitude, born.size) < wave)]

    grid = np.linspace(SMALLEST, 6.3, 5000)
    usual = np.average(10 ** (truth["alpha"] * grid), weights=10 ** (-b * grid))
    born = children(np.zeros(1), np.array([direct]))
    days, magnitude = [np.zeros(1)], [np.array([7.0])]
    while born.size:
        days.append(born)
        magnitude.append(sizes(born.size))
        born = children(born, truth["ratio"] * 10 ** (truth["alpha"] * magnitude[-1]) / usual)
    days, magnitude = np.concatenate(days), np.concatenate(magnitude)
    order = np.argsort(days)
    days, magnitude = days[order], magnitude[order]

    # Half are recorded at the magnitude whose power is that of all the noise.
    power = np.full(days.size, 100.0 ** (SMALLEST + 0.7))
    for i in np.flatnonzero(magnitude > 3.5):
        lag = np.maximum(days[i + 1 :] - days[i], 1e-9)
        power[i + 1 :] += 100 ** (magnitude[i] - truth["offset"] - truth["slope"] * np.log10(lag))
    chance = norm.cdf(magnitude, np.log10(power) / 2, truth["width"])
    kept = (random.uniform(size=days.size) < chance) & (days > 0)
    return days[kept], magnitude[kept]
