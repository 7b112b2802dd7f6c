"""The precursor verdict, on real windows that end at random dates and on simulated events."""

import functools
from functools import partial

import numpy as np
import xarray as xr

import gpulp
from gpulp.catalog import distance, select
from tests.calibration import real_file
from tests.earthlike import earthlike


def outcomes(result):
    """The columns that count a run's outcome."""
    return {name: result.outcome == name for name in ("evidence", "fragile", "inconclusive")}


def verdict(days, magnitude, seed, null="power-law"):
    """The study with its default bounds and 99 realizations."""
    catalog = xr.Dataset({"days": ("event", days), "magnitude": ("event", magnitude)})
    result = gpulp.precursors(
        catalog,
        before=days[-1] + 1,
        min_magnitude=magnitude.min(),
        null=null,
        detection_limit=False,
        realizations=99,
        seed=seed + 10**6,
    )
    rejected = result["p_value"].item() <= 0.05
    return {"events": result.sizes["event"], "rejected": rejected, **outcomes(result)}


def independent(seed, *, events=30, amplitude=0.0, null="power-law"):
    """The rate (tc − t)^−0.5 [1 + a cos(6 ln(tc − t) + φ)], by rejection."""
    random = np.random.default_rng(seed)
    left = random.uniform(0.006**0.5, 1.006**0.5, 6 * events) ** 2
    wave = 1 + amplitude * np.cos(6 * np.log(left) + random.uniform(0, 2 * np.pi))
    left = left[random.uniform(0, 1 + amplitude, left.size) < wave][:events]
    sizes = 5 - np.log10(random.uniform(0.01, 1, events))
    return verdict(np.sort(18000 * (1.006 - left)), sizes, seed, null)


def swarm(seed):
    """150 events at a power-law rate, and 40 more within a tenth of the time that is left."""
    random = np.random.default_rng(seed)
    left = random.uniform(0.006**0.5, 1.006**0.5, 151) ** 2
    left = np.append(left[1:], left[0] * random.uniform(0.9, 1, 40))
    sizes = 5 - np.log10(random.uniform(0.01, 1, left.size))
    return verdict(np.sort(18000 * (1.006 - left)), sizes, seed)


def better_network(seed):
    """A steady rate, of which the events under M 5.5 are missed until a random time."""
    random = np.random.default_rng(seed)
    days = np.sort(random.uniform(0, 18000, 600))
    sizes = 5 - np.log10(random.uniform(0.01, 1, days.size))
    recorded = (sizes > 5.5) | (days > 18000 * random.uniform(0.3, 0.9))
    return verdict(days[recorded], sizes[recorded], seed)


def modulated(days, seed, amplitude=0.8):
    """Move each event so that the rate gains the factor 1 + a cos(6 ln(tc − t) + φ)."""
    failure = days[-1] + 0.006 * np.ptp(days)
    x = np.linspace(*np.log(failure - days[[-1, 0]]), 100_000)
    phase = np.random.default_rng(seed).uniform(0, 2 * np.pi)
    bent = x + amplitude / 6 * np.sin(6 * x + phase)
    bent = np.interp(bent, bent[[0, -1]], x[[0, -1]])
    return failure - np.exp(np.interp(np.log(failure - days), bent, x))


def window(seed, *, catalog_of):
    """The largest 30, 100 or 200 events within 50 to 150 km of a random one, to a random date."""
    catalog, random = catalog_of(seed), np.random.default_rng(seed)
    days, sizes, north, east = (
        catalog[name].values for name in ("days", "magnitude", "latitude", "longitude")
    )
    events, near = (30, 100, 200)[seed % 3], []
    while len(near) < events:
        centre = random.integers(days.size)
        inside = distance(north, east, north[centre], east[centre]) < random.uniform(50, 150)
        near = np.flatnonzero(inside & (days < days[-1] * random.uniform(0.3, 1)))
    chosen = np.sort(near[np.argsort(-sizes[near], kind="stable")[:events]])
    return verdict(days[chosen], sizes[chosen], seed)


def planted(seed):
    """The largest 300 events of a real region up to a random date, moved to have a modulation."""
    catalog = in_days(*list(REGIONS.values())[seed % len(REGIONS)])
    days, sizes = catalog["days"].values, catalog["magnitude"].values
    before = np.flatnonzero(days < days[-1] * np.random.default_rng(seed).uniform(0.3, 1))
    chosen = np.sort(before[np.argsort(-sizes[before], kind="stable")[:300]])
    return verdict(modulated(days[chosen], seed), sizes[chosen], seed)


@functools.cache
def in_days(name, min_magnitude, after):
    catalog = select(real_file(name), min_magnitude=min_magnitude, after=after)
    days = (catalog["time"].values - catalog["time"].values[0]) / np.timedelta64(1, "D")
    return catalog.assign(days=("event", days))


def real(*selection):
    return partial(window, catalog_of=lambda seed: in_days(*selection)), 200


REGIONS = {
    "socal": ("derived_socal_1981_2018.csv.gz", 2.5, "1981"),
    "japan": ("comcat_japan_m45_tohoku.csv", 4.5, "1900"),
    "turkey": ("kandilli_1915_2021.csv", 3.5, "1970"),
}
region = functools.cache(earthlike)
CASES = {
    "precursors": (independent, 1000),
    "precursors-smoothed": (partial(independent, null="smoothed"), 200),
    "precursors-earthlike": (partial(window, catalog_of=lambda seed: region(seed // 10)), 200),
    "precursors-planted-30": (partial(independent, amplitude=0.8), 200),
    "precursors-planted-100": (partial(independent, amplitude=0.8, events=100), 200),
    "precursors-swarm": (swarm, 100),
    "precursors-network": (better_network, 100),
}
if real_file(""):
    CASES |= {f"precursors-{name}": real(*selection) for name, selection in REGIONS.items()}
    CASES["precursors-planted-real"] = planted, 60
