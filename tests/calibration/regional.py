"""How often the multifractal and intervals studies reject, on regions whose truth is known."""

from functools import partial

import numpy as np
import xarray as xr

import gpulp
from tests.earthlike import earthlike

LEVEL = 0.05
NOISE_STRENGTH = 1.0
"""The deviation of ln(background rate) among spans of ten days."""


def _options(seed):
    return {"min_magnitude": 2.5, "realizations": 39, "seed": seed + 10**6, "ladder": False}


def against_etas(seed, *, decluster=None, intervals=True, **truth):
    """An Earth-like region, tested against the ETAS that is fitted to it."""
    region = earthlike(seed, **truth)
    options = _options(seed) | {"null": "etas", "decluster": decluster}
    spectrum = gpulp.multifractal(region, **options)
    found = {
        "events": spectrum.sizes["event"],
        "memory": spectrum["memory_p_value"].item() <= LEVEL,
        "width": spectrum["multifractal_p_value"].item() <= LEVEL,
        "evidence": spectrum.attrs["outcome"] == "evidence",
    }
    if intervals:
        laws = gpulp.intervals(region, laws="exponential", **options)
        found["intervals"] = laws["p_value"].item() <= LEVEL
        found["tail"] = laws["rung_tail_p_value"].item() <= LEVEL
    return found


def poisson_square(seed, events=3000, years=20):
    """Independent events in a square of 1°, with b = 1."""
    random = np.random.default_rng(seed)
    columns = {
        "days": np.sort(random.uniform(0, years * 365.25, events)),
        "magnitude": 2.5 + random.exponential(np.log10(np.e), events),
        "latitude": random.uniform(34, 35, events),
        "longitude": random.uniform(-118, -117, events),
    }
    return xr.Dataset({name: ("event", values) for name, values in columns.items()})


def declustered_poisson(seed, *, decluster="gardner-knopoff", **size):
    """Poisson events that are declustered, tested against each study's default null."""
    catalog = poisson_square(seed, **size)
    options = _options(seed) | {"decluster": decluster}
    spectrum = gpulp.multifractal(catalog, **options)
    laws = gpulp.intervals(catalog, laws="exponential", **options)
    return {
        "events": spectrum.sizes["event"],
        "memory": spectrum["memory_p_value"].item() <= LEVEL,
        "width": spectrum["multifractal_p_value"].item() <= LEVEL,
        "exponential": laws["p_value"].item() <= LEVEL,
        "tail": laws["tail_p_value"].item() <= LEVEL,
    }


def plain_series(seed, *, hurst=None):
    """Exponential intervals, or fractional noise, tested against shuffled copies."""
    series = np.random.default_rng(seed).exponential(size=2048)
    if hurst:
        series = np.diff(gpulp.simulate.fbm(points=2049, hurst=hurst, seed=seed)[0])
    result = gpulp.multifractal(series, realizations=39, seed=seed + 10**6)
    return {
        "events": series.size,
        "memory": result["memory_p_value"].item() <= LEVEL,
        "width": result["multifractal_p_value"].item() <= LEVEL,
    }


def gamma_intervals(seed):
    """A renewal process, tested against its own law."""
    days = np.cumsum(np.random.default_rng(seed).gamma(0.6, size=500))
    options = {"null": "gamma", "laws": "gamma", "ladder": False, "realizations": 39, "seed": seed}
    result = gpulp.intervals(xr.Dataset({"days": ("event", days)}), **options)
    return {
        "events": days.size,
        "rejected": result["p_value"].item() <= LEVEL,
        "tail": result["tail_p_value"].item() <= LEVEL,
    }


CASES = {
    "multifractal": (plain_series, 1000),
    "multifractal-memory": (partial(plain_series, hurst=0.7), 300),
    "intervals": (gamma_intervals, 1000),
    "earthlike": (against_etas, 60),
    "earthlike-noise": (partial(against_etas, noise_strength=NOISE_STRENGTH, intervals=False), 30),
    "earthlike-scatter": (partial(against_etas, scatter=0.5), 60),
    "earthlike-network": (partial(against_etas, half_detected=(3.0, 2.3)), 60),
    "poisson-gardner-knopoff": (declustered_poisson, 100),
    "poisson-stochastic": (partial(declustered_poisson, decluster="stochastic", events=500), 30),
    "poisson-reasenberg": (
        partial(declustered_poisson, decluster="reasenberg", years=0.05, events=1500),
        40,
    ),
}
