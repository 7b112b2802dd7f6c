import numpy as np
import pandas as pd
import pytest

import gpulp
from gpulp import catalog
from tests import oracles


def events(**columns):
    count = len(next(iter(columns.values())))
    return pd.DataFrame(
        {"days": np.arange(count, dtype=float), "magnitude": 3.0, "latitude": 0.0, "longitude": 0.0}
        | columns
    )


@pytest.mark.parametrize(
    "region",
    [
        {"box": (-1, 1, 179, -179)},
        {"box": "-1,1,179,181"},
        {"center": (0, 180), "radius": 100},
        {"polygon": [(-1, 179), (-1, -179), (1, -179), (1, 179)]},
    ],
)
def test_regions_span_the_antimeridian(region):
    assert list(
        catalog.select(events(longitude=[0, 179.5, -179.5, 170, -178.5]), **region)["days"]
    ) == [1, 2]


def test_what_is_left_out_is_counted():
    table = events(
        days=[0, 1, 1, 2, 3, 4.0],
        magnitude=[np.float32(2.3), 3, 3, np.nan, 3, 3],
        event_type=["", "eq", "eq", "eq", "quarry blast", "\x19"],
    )
    found = catalog.select(table, min_magnitude=2.3)
    assert list(found["days"]) == [0, 1, 4]
    for words in ("1 quarry blast", "1 event with no magnitude", "1 event listed twice"):
        assert words in " ".join(found.attrs["notes"])


def test_binning_and_the_b_value():
    assert list(catalog.bin_magnitudes([0.35, 0.25, -0.05])) == [0.4, 0.3, 0]
    sizes = 1.95 + np.random.default_rng(0).exponential(1 / (1.2 * np.log(10)), 20_000)
    for values in (sizes, catalog.bin_magnitudes(sizes)):
        found = catalog.b_value(values, min_magnitude=2)
        assert found.b == pytest.approx(1.2, abs=3 * found.error)
        assert found.error == pytest.approx(1.2 / np.sqrt(found.events), rel=0.05)


@pytest.mark.parametrize("method", ["reasenberg", "gardner-knopoff"])
def test_declustering_keeps_the_main_shock_and_the_loners(method):
    table = events(
        days=[0, 0.1, 0.2, 0.9, 1.5, 2000],
        magnitude=[4, 6, 3, 3, 3.5, 3],
        longitude=[0, 0, 0.02, 5, 0.01, 0],
    )
    assert list(catalog.decluster(table, method=method)["days"]) == [0.1, 0.9, 2000]


def test_the_gaps_of_an_ensemble_match_a_loop(backend):
    drawn = gpulp.simulate.etas(realizations=3, background=3, end=300, side=300, max_magnitude=7)
    found, first, expected = (
        catalog.magnitude_gaps(drawn, mainshock_magnitude=4, backend=backend),
        0,
        {},
    )
    for count in drawn["count"].values:
        days, magnitude, x, y = (
            drawn[["days", "magnitude", "x", "y"]].to_dataarray().values[:, first : first + count]
        )
        expected |= {
            first + i: gap
            for i, gap in oracles.bath_gaps(days, magnitude, oracles.on_torus(x, y, 300), 4).items()
        }
        first += count
    assert len(expected) > 20
    assert dict(zip(found["event"].values, found["gap"].values, strict=True)) == pytest.approx(
        expected
    )


def test_gaps_on_the_earth_obey_their_options():
    table = events(magnitude=[5, 4, 4.5], longitude=[179.98, -179.98, -179.8])
    assert list(catalog.magnitude_gaps(table, mainshock_magnitude=5)["gap"]) == [1]
    assert list(catalog.magnitude_gaps(table, mainshock_magnitude=5, window_radius=30)["gap"]) == [
        0.5
    ]
    assert (
        catalog.magnitude_gaps(table, mainshock_magnitude=5, window_days=0.5).sizes["mainshock"]
        == 0
    )
