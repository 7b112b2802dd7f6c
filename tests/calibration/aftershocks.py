"""The aftershock verdict, on real sequences and on simulated ones.

Two checks need no knowledge of the truth. No theory predicts a period on a placebo clock, so a
rejection there is a false alarm. And a modulation can be planted by moving the real events.

The defaults were chosen with the even rows of the Southern Californian list in view, the five
large Californian sequences, and three of the Chinese ones. Cases named `unseen` have none of those.
"""

import contextlib
import functools
import math
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd

import gpulp
from gpulp.catalog import aftershock_sequence, select
from gpulp.catalog.survey import survey
from tests.calibration import blinded, by_minutes, cascade, real_file
from tests.missed import recorded_sequence

BENDS = [
    lambda u: u * (1 - u),
    lambda u: np.sin(2 * np.pi * u) / (2 * np.pi),
    lambda u: np.sin(3 * np.pi * u) / (3 * np.pi),
]
PLACEBOS = [lambda u, f=f, k=k: u + k * f(u) for f in BENDS for k in (0.7, -0.7)]
CHINA = [
    f"china_{name}_{kind}.txt"
    for name in ("jinggu_2014", "jiuzhaigou_2017", "maerkang_2022", "lushan_2013", "tonghai_2018")
    for kind in ("manual", "automatic")
]
CHINA_COLUMNS = "year,month,day,hour,minute,second,latitude,longitude,depth,magnitude"
# Each file, with its smallest main shock.
ELSEWHERE = {
    "comcat_japan_m45_tohoku.csv": 6.8,
    "kandilli_1915_2021.csv": 6.0,
    "geonet_2001_2004.csv": 5.5,
    "zmap_swiss_9col.dat": 4.5,
    "romplus_relocated_2014_2024.csv": 5.0,
    "igp_peru.xlsx": 6.8,
}
DAY = np.timedelta64(86_400_000_000, "us")


@contextlib.contextmanager
def on_clock(bend):
    """Draw the verdict's waves on a bent version of ln t, and leave the fits alone."""

    def wave_time(xp, data, days):
        span = math.log(data.end / data.start)
        return span * (bend(xp.log(days / data.start) / span) - 0.5)

    with mock.patch("gpulp.models.etas.tempered.wave_time", wave_time):
        yield


def study(catalog, seed, **options):
    """The result with 99 realizations; or with the first 19, if five of those are as extreme."""
    options |= {"seed": seed + 10**6, "threads": 1, "detection_limit": False}
    first = gpulp.aftershocks(catalog, realizations=19, **options)
    return (
        first if first["p_value"] > 0.27 else gpulp.aftershocks(catalog, realizations=99, **options)
    )


def rejects(result):
    return result["p_value"].item() <= 0.05


def simulated(seed, *, change=lambda catalog: catalog, start=0.01, null="etas", **truth):
    window = {"min_magnitude": 3, "start": start, "end": 100}
    result = study(change(cascade(seed, **truth)), seed, null=null, **window)
    found = {"events": result["events"].item(), "rejected": rejects(result)}
    if truth.get("amplitude"):
        omega = result["contrast_omega"].item()
        found["and at the right ω"] = rejects(result) and abs(omega - 9) < 0.5
    return found


def with_missed_events(seed, **truth):
    """No options, on a simulator that shares no code with the null."""
    catalog = recorded_sequence(1000 + seed, **truth)
    result = study(catalog.drop_attrs(), seed)
    error = result["etas_p"].item() - catalog.attrs["p"]
    return {
        "events": result["events"].item(),
        "rejected": rejects(result),
        "evidence": result.attrs["outcome"] == "evidence",
        "error of p": error,
        "its square": error**2,
        "its stated variance": result["etas_p_error"].item() ** 2,
    }


def planted_in(catalog, chosen, amplitude, random):
    """The aftershocks moved from x = ln(t / end) to x′, where x = x′ ± (a / ω) sin ωx′."""
    origin = np.datetime64(chosen["mainshock"]["time"].rstrip("Z"))
    days = (catalog["time"].values - origin) / DAY
    within = (days > 0) & (days < chosen["end"])
    a, omega = amplitude * random.choice([-1, 1]), random.uniform(4, 19)
    x = np.log(days[within] / chosen["end"])
    grid = np.linspace(x[0] - 1, 0, 200_001)
    time = catalog["time"].values.copy()
    moved = np.exp(np.interp(x, grid + a / omega * np.sin(omega * grid), grid))
    time[within] = origin + chosen["end"] * moved * DAY
    return catalog.assign(time=("event", time))


def real(seed, *, source, amplitude=None, plantings=2):
    """`source(seed)` gives a catalogue, and the options that name its sequence."""
    catalog, options = source(seed)
    random = np.random.default_rng(seed)
    result = study(catalog, seed, **options)
    placebos = []
    for bend in PLACEBOS:
        with on_clock(bend):
            placebos.append(rejects(study(catalog, seed, **options)))
    events, chosen = result["events"].item(), result.attrs["summary"]["selection"]
    amplitude = amplitude or min(0.9, 7.5 / math.sqrt(events))
    planted = [
        study(planted_in(catalog, chosen, amplitude, random), seed, **options)
        for _ in range(plantings)
    ]
    strong = [one.attrs["outcome"] for one in planted if one["p_value"] <= 0.02]
    return {
        "events": events,
        "true clock": rejects(result),
        "placebo clocks": np.mean(placebos),
        "planted": np.mean([rejects(one) for one in planted]),
        "planted, at 0.02": len(strong) / plantings,
        "and evidence": strong.count("evidence") / plantings,
        "inconclusive": result.attrs["outcome"] == "inconclusive",
        "Omori's p from 0.5 to 1.7": 0.5 <= result["omori_p"].item() <= 1.7,
        "warned of": "Omori's law" in " ".join(result.attrs["warnings"]),
    }


@functools.cache
def selected(name):
    columns = CHINA_COLUMNS if name in CHINA else None
    return select(gpulp.read_catalog(real_file(name), columns=columns))


def around(name, mainshock):
    catalog = selected(name)
    days = (catalog["time"].values - np.datetime64(mainshock.rstrip("Z"))) / DAY
    return catalog.isel(event=(days > -11) & (days < 400))


def listed(index, *, defaults=False):
    """A sequence of the list of 87, in its listed window or in the one that gpulp chooses."""
    row = pd.read_csv(real_file("socal_sequences.tsv"), sep="\t").iloc[index]
    window = {} if defaults else row[["radius", "min_magnitude", "start", "end"]].to_dict()
    catalog = around("derived_socal_1981_2018.csv.gz", row.mainshock)
    return catalog, {"mainshock": row.mainshock, **window}


def chinese(index):
    return selected(CHINA[index]), {}


@functools.cache
def _mainshocks_elsewhere():
    window = dict.fromkeys(["min_magnitude", "radius", "start", "end"])
    return [
        (name, time)
        for name, least in ELSEWHERE.items()
        for time in survey(
            selected(name), least, 50, None, window, {}, lambda one: one.mainshock["time"]
        )[0]
    ]


def elsewhere(index):
    name, mainshock = _mainshocks_elsewhere()[index]
    return around(name, mainshock), {"mainshock": mainshock}


def spliced(seed):
    """A real sequence, and from a random day on another's aftershocks without their main shock."""
    random = np.random.default_rng(seed)
    host, guest = (
        aftershock_sequence(catalog, min_magnitude=-9, **options)[["days", "magnitude"]].to_pandas()
        for catalog, options in (listed(k, defaults=True) for k in random.choice(87, 2, False))
    )
    guest = guest[1:][guest["magnitude"][1:] < host["magnitude"][0]]
    guest = guest.assign(days=guest["days"] + 10 ** random.uniform(0, 2.3))
    result = study(pd.concat([host, guest[guest["days"] < host["days"].max()]]), seed)
    outcomes = {name: result.attrs["outcome"] == name for name in ("evidence", "inconclusive")}
    return {"events": result["events"].item(), "rejected": rejects(result), **outcomes}


def shared(seed, *, size=12):
    """The test for a shared frequency, on a dozen sequences of the list and a placebo clock."""
    group, clock = divmod(seed, len(PLACEBOS))
    catalogs = [
        aftershock_sequence(catalog, min_magnitude=-9, **options)[
            ["days", "magnitude"]
        ].drop_attrs()
        for catalog, options in (listed(k, defaults=True) for k in range(group, 87, 87 // size))
    ]
    with on_clock(PLACEBOS[clock]):
        result = gpulp.sequences(
            catalogs, realizations=19, seed=seed + 10**6, threads=1, detection_limit=False
        )
    p_value = result["shared_p_value"].item()
    return {"events": result["events"].sum().item(), "rejected": p_value <= 0.05, "p": p_value}


CASES = {
    "etas": (simulated, 1000),
    "omori": (partial(simulated, direct=1100, K=0), 400),
    "etas-planted": (partial(simulated, amplitude=0.3), 400),
    "omori-planted": (partial(simulated, direct=1100, K=0, amplitude=0.3), 200),
    "etas-against-omori": (partial(simulated, null="omori"), 200),
    "small": (partial(simulated, direct=45), 1000),
    "large": (partial(simulated, direct=3200), 1000),
    "minutes": (partial(simulated, change=by_minutes), 400),
    "incomplete": (partial(simulated, change=blinded), 400),
    "incomplete-default-start": (partial(simulated, change=blinded, start=None), 400),
    "missed": (with_missed_events, 300),
    "missed-planted": (partial(with_missed_events, amplitude=0.2), 40),
}
if real_file(""):
    by_default = partial(listed, defaults=True)
    in_china = partial(real, amplitude=0.3, plantings=6)
    CASES |= {
        "socal": (partial(real, source=listed), 87),
        "socal-defaults": (partial(real, source=by_default), 87),
        "socal-unseen": (lambda k: real(2 * k + 1, source=by_default), 43),
        "china": (partial(in_china, source=chinese), 10),
        "china-unseen": (lambda k: in_china(6 + k, source=chinese), 4),
        "elsewhere-unseen": (partial(real, source=elsewhere), 35),
        "spliced": (spliced, 400),
        "shared": (shared, 42),
    }
