"""The precursor verdict, on real windows that end at random dates and on simulated events."""

import functools
from functools import partial

import numpy as np

from gpulp.analysis.lppl.search import USUAL_LEAD
from gpulp.backend import get_backend
from gpulp.catalog import distance, select
from gpulp.kernels.philox import Streams
from gpulp.models.nulls import find_null
from gpulp.models.nulls.precursory import Precursors
from gpulp.studies.precursors.likelihood import LikelihoodTest
from tests.calibration import real_file
from tests.earthlike import earthlike


def verdict(days, magnitude, seed, null="power-law"):
    """The study's test with its default bounds and 99 realizations, without the paper's fits."""
    backend, days = get_backend("numba", threads=1), days - days[0]
    lead = USUAL_LEAD[0] * days[-1], USUAL_LEAD[1] * days[-1]
    observed = Precursors(days=days, magnitude=magnitude, t=days, lead=lead)
    model = find_null("precursors", null).fit(backend, observed)
    test = LikelihoodTest.of(days[-1], USUAL_LEAD, (2, 15))
    contrast, extreme = test(backend, days[None], magnitude[None])["contrast"], 0
    for rows in (slice(0, 16), slice(16, 99)):
        if extreme < 5:
            drawn = model.simulate(Streams.of(backend, seed + 10**6, rows))
            extreme += (~(test(backend, drawn.days, drawn.magnitude)["contrast"] < contrast)).sum()
    return {"events": days.size, "rejected": extreme < 5}


def independent(seed, *, events=30, amplitude=0.0, null="power-law"):
    """The rate (tc − t)^−0.5 [1 + a cos(6 ln(tc − t) + φ)], by rejection."""
    random = np.random.default_rng(seed)
    left = random.uniform(0.006**0.5, 1.006**0.5, 6 * events) ** 2
    wave = 1 + amplitude * np.cos(6 * np.log(left) + random.uniform(0, 2 * np.pi))
    left = left[random.uniform(0, 1 + amplitude, left.size) < wave][:events]
    sizes = 5 - np.log10(random.uniform(0.01, 1, events))
    return verdict(np.sort(18000 * (1.006 - left)), sizes, seed, null)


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


@functools.cache
def in_days(name, min_magnitude, after):
    catalog = select(real_file(name), min_magnitude=min_magnitude, after=after)
    days = (catalog["time"].values - catalog["time"].values[0]) / np.timedelta64(1, "D")
    return catalog.assign(days=("event", days))


def real(*selection):
    return partial(window, catalog_of=lambda seed: in_days(*selection)), 200


region = functools.cache(earthlike)
CASES = {
    "precursors": (independent, 1000),
    "precursors-smoothed": (partial(independent, null="smoothed"), 200),
    "precursors-earthlike": (partial(window, catalog_of=lambda seed: region(seed // 10)), 200),
    "precursors-planted-30": (partial(independent, amplitude=0.8), 200),
    "precursors-planted-100": (partial(independent, amplitude=0.8, events=100), 200),
}
if real_file(""):
    CASES |= {
        "precursors-socal": real("derived_socal_1981_2018.csv.gz", 2.5, "1981"),
        "precursors-japan": real("comcat_japan_m45_tohoku.csv", 4.5, "1900"),
        "precursors-turkey": real("kandilli_1915_2021.csv", 3.5, "1970"),
    }
