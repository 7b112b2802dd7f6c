"""Reading, declustering and selecting aftershocks, on simulated catalogues."""

import tempfile
from pathlib import Path

import numpy as np
import obspy
import pandas as pd

import gpulp
from benchmarks.harness import heading, ratio, seconds
from tests import oracles

EVENT = """<event publicID="smi:x/e{0}"><preferredOriginID>smi:x/o{0}</preferredOriginID>
<type>earthquake</type><origin publicID="smi:x/o{0}"><time><value>{1}</value></time>
<latitude><value>{2}</value></latitude><longitude><value>{3}</value></longitude>
<depth><value>8000</value></depth></origin>
<magnitude publicID="smi:x/m{0}"><mag><value>{4}</value></mag><type>ML</type></magnitude></event>"""
QUAKEML = """<?xml version="1.0"?><q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2"
xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"><eventParameters publicID="smi:x/p">{}
</eventParameters></q:quakeml>"""


def first(drawn, count):
    return drawn.isel(event=slice(count)).assign(count=("realization", [count]))


def on_earth(drawn):
    return gpulp.read_catalog(
        drawn[["days", "magnitude"]].assign(
            latitude=drawn["y"] / 111.2 - 13, longitude=drawn["x"] / 111.2
        )
    )


def comcat(events):
    """A table with ComCat's 22 columns."""
    time = np.datetime64("2000", "ms") + (events["days"].values * 864e5).astype("timedelta64[ms]")
    stamps, ids = np.char.add(time.astype(str), "Z"), np.arange(time.size).astype(str)
    columns = {
        "time": stamps,
        **{n: events[n].values.round(4) for n in ("latitude", "longitude")},
        "depth": 8.25,
    }
    columns |= {
        "mag": events["magnitude"].values.round(2),
        "magType": "ml",
        "nst": 25,
        "gap": 61,
        "dmin": 0.0412,
        "rms": 0.17,
        "net": "ci",
    }
    columns |= {
        "id": np.char.add("ci", ids),
        "updated": stamps,
        "place": np.char.add(ids.astype("U3"), " km NE of Anza, CA"),
        "type": "earthquake",
    }
    columns |= {
        "horizontalError": 0.3,
        "depthError": 0.61,
        "magError": 0.12,
        "magNst": 18,
        "status": "reviewed",
    }
    return pd.DataFrame(columns | {"locationSource": "ci", "magSource": "ci"})


def reading(events, folder):
    table, csv, xml = comcat(events), folder / "comcat.csv", folder / "events.xml"
    table.to_csv(csv, index=False)
    ours, theirs = (
        seconds(lambda: gpulp.read_catalog(csv), repeats=1),
        seconds(lambda: pd.read_csv(csv, parse_dates=["time"]), repeats=1),
    )
    ratio(
        "time to read a million CSV rows, over pandas's",
        ours / theirs,
        at_most=2,
        detail=f"{ours:.1f} s",
    )
    xml.write_text(
        QUAKEML.format(
            "\n".join(
                EVENT.format(*row)
                for row in table[["time", "latitude", "longitude", "mag"]][:3000].itertuples()
            )
        )
    )
    ours, theirs = (
        seconds(lambda: gpulp.read_catalog(xml)),
        seconds(lambda: obspy.read_events(xml), repeats=1),
    )
    ratio(
        "QuakeML of 3,000 events, against ObsPy", theirs / ours, at_least=10, detail=f"{ours:.2f} s"
    )


def main():
    heading("Catalogues")
    law = {
        "alpha": 0.8,
        "branching_ratio": 0.76,
        "min_magnitude": 2,
        "max_magnitude": 7.5,
        "side": 3000,
    }
    dense, sparse = (
        gpulp.simulate.etas(background=rate, end=6e5 / rate, **law) for rate in (300, 10)
    )
    with tempfile.TemporaryDirectory() as folder:
        reading(on_earth(first(dense, 10**6)), Path(folder))
    for method in ("reasenberg", "gardner-knopoff"):
        pair = on_earth(first(sparse, 50_000)), on_earth(first(sparse, 500_000))
        small, large = (
            seconds(lambda e=e, m=method: gpulp.catalog.decluster(e, method=m), repeats=2)
            for e in pair
        )
        ratio(
            f"{method}: time for 500,000 over 50,000",
            large / small,
            at_most=15,
            detail=f"{large:.2f} s",
        )
    for rate, drawn in (("40", sparse), ("1,000", dense)):
        small, large = (
            seconds(
                lambda e=e: gpulp.catalog.magnitude_gaps(e, mainshock_magnitude=4, backend="numba")
            )
            for e in (first(drawn, 10**5), first(drawn, 10**6))
        )
        ratio(
            f"gaps, {rate} a day: time for a million over 100,000",
            large / small,
            at_most=15,
            detail=f"{large * 1e3:.0f} ms",
        )
        days, sizes, x, y = (
            drawn[name].values[: 10**6] for name in ("days", "magnitude", "x", "y")
        )
        loop = seconds(
            lambda d=days, s=sizes, x=x, y=y: oracles.bath_gaps(
                d, s, oracles.on_torus(x, y, 3000), 4
            ),
            repeats=1,
        )
        ratio(f"gaps, {rate} a day, against a NumPy loop", loop / large, at_least=20)
